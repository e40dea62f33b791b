import type { Command } from '../command.js';
import type { SocketOptions } from '../control/address.js';
import { ask, type Conversation, converse } from '../control/client.js';
import type { ChildAction } from '../control/protocol.js';
import { Failure, Status, toFailure } from '../failure.js';
import { SOCKET } from '../flags.js';
import { painterFor } from '../output/colour.js';
import { complain } from '../output/print.js';
import type { Choice, Frame } from '../running/requests/top.js';
import { Board } from '../top/board.js';
import { Terminal } from '../top/terminal.js';
import { divide, render } from '../top/view.js';

const ACTIONS = new Map<string, [action: ChildAction, doing: string, done: string]>([
  ['r', ['restart', 'restarting', 'restarted']],
  ['l', ['reload', 'reloading', 'reloaded']],
  ['x', ['stop', 'stopping', 'stopped']],
  ['s', ['start', 'starting', 'started']],
]);
const QUIT = ['q', '^c', '^d'];
// Frames come each second.
const SILENCE = 5;
const SILENT = { text: 'the supervisor does not answer; these figures are old', isTrouble: true };

const epilogue = `
Keys:
  Up, Down, PgUp, PgDn, Home, End (or k, j, g, G)   choose a child
  r restart    l reload    x stop    s start    q quit`;

export const command: Command<SocketOptions> = {
  summary: 'watch the tree live, with CPU, memory and output, and act on it',
  flags: [SOCKET],
  epilogue,
  async perform({ options }) {
    if (!process.stdin.isTTY || !process.stdout.isTTY || process.env.TERM === 'dumb') {
      throw new Failure(Status.misuse, '"evisor top" needs a terminal. For a script, there is "evisor status --json"');
    }
    await new Top(options).run();
    await complain('evisor: the tree has ended\n');
    return Status.ok;
  },
};

class Top {
  readonly #board = new Board();
  readonly #paint = painterFor(1);
  readonly #terminal: Terminal;
  readonly #conversation: Conversation<object>;
  readonly #silence = setTimeout(() => this.#remark(SILENT), SILENCE * 1000).unref();
  #choice: Choice = { path: '', count: 0 };

  constructor(private readonly options: SocketOptions) {
    this.#conversation = converse({ action: 'top' }, options, { onItem: (frame: Frame) => this.#take(frame) });
    this.#terminal = new Terminal({ pressed: (key) => this.#pressed(key), cleared: () => this.#draw() });
  }

  /** Resolves when the tree has ended. */
  async run(): Promise<void> {
    await this.#conversation.reply.finally(() => this.#terminal.close());
  }

  #take({ tree, isTick = false, chosen, lines }: Frame): void {
    const board = this.#board;
    this.#silence.refresh();
    if (board.remark === SILENT) board.remark = undefined;
    if (tree) board.update(tree, isTick);
    if (chosen === board.chosen?.path) board.lines = lines;
    this.#draw();
  }

  #pressed(key: string): void {
    // An action that is under way goes on in the tree, and is not waited for.
    if (QUIT.includes(key)) process.exit(Status.ok);
    const board = this.#board;
    const page = divide(board, this.#terminal.size).table;
    const steps = {
      up: -1,
      k: -1,
      down: 1,
      j: 1,
      pageup: -page,
      pagedown: page,
      home: -Infinity,
      g: -Infinity,
      end: Infinity,
      G: Infinity,
    };
    if (Object.hasOwn(steps, key)) board.move(steps[key as keyof typeof steps]);
    this.#remark(undefined);
    const action = ACTIONS.get(key);
    if (action && board.chosen) void this.#act(board.chosen.path, ...action);
  }

  async #act(id: string, action: ChildAction, doing: string, done: string): Promise<void> {
    if (id === '') return this.#remark({ text: `choose a child to ${action}` });
    this.#remark({ text: `${id}: ${doing}…` });
    try {
      await ask({ action, id }, this.options);
      this.#remark({ text: `${id}: ${done}` });
    } catch (error) {
      this.#remark({ text: toFailure(error).problem, isTrouble: true });
    }
  }

  #remark(remark: Board['remark']): void {
    this.#board.remark = remark;
    this.#draw();
  }

  #draw(): void {
    const board = this.#board;
    const { size } = this.#terminal;
    const choice = { path: board.chosen?.path ?? '', count: divide(board, size).output };
    if (choice.path !== this.#choice.path) board.lines = [];
    if (choice.path !== this.#choice.path || choice.count !== this.#choice.count) this.#conversation.send(choice);
    this.#choice = choice;
    this.#terminal.draw(render(board, size, this.#paint));
  }
}
