import { resolve } from 'node:path';
import { toPath } from '../../../loop/index.js';
import { BlockCutter, prefixLines, withoutReturns } from '../../output/blocks.js';
import type { LogWriter } from '../../output/log-writer.js';
import { stamp } from '../../output/timestamps.js';
import { type LogPlan, pathFor, readLog } from '../../spec/log.js';
import type { Basics, Core, Feature, Launch, Part } from './feature.js';

type Stream = 'stdout' | 'stderr';

const STREAMS = ['stdout', 'stderr'] as const;
const NO_LOG: LogPlan = {
  stdout: { files: [], own: ['stdout'] },
  stderr: { files: [], own: ['stderr'] },
  timestamps: false,
};
// How long the news of a run's end waits for its last lines to be in their files.
const LAST_LINES = 0.5;

/** Carries what the process writes to its log files and to the tree's listeners, and looks for `ready: { line }`. */
export const output: Feature = {
  name: 'output',
  options: ['log'],
  read(spec, basics) {
    const { readiness, options } = basics;
    const isRead = options.pty || [options.stdout, options.stderr].some((to) => !to || to === 'pipe');
    if (readiness.by === 'line' && !isRead) {
      spec.refuse('ready', "cannot wait for a line unless stdout or stderr is 'pipe'");
    }
    const folder = options.cwd === undefined ? '' : toPath(options.cwd, 'cwd');
    const log = readLog(spec, (path) => resolve(folder, path)) ?? NO_LOG;
    return (run) => new Output(run, basics, log);
  },
};

/** Lines travel in blocks, as bytes. Only a listener for single lines, or a wait for one, has them decoded. */
export class Output implements Part {
  readonly cutters: Record<Stream, BlockCutter>;
  readonly #writers: Record<Stream, LogWriter[]> = { stdout: [], stderr: [] };
  readonly #files: Record<Stream, string[]> = { stdout: [], stderr: [] };
  #holds = 0;
  #isEnding = false;

  constructor(
    private readonly run: Core,
    private readonly basics: Basics,
    private readonly log: LogPlan,
  ) {
    const { maxLineLength } = basics.options;
    this.cutters = { stdout: new BlockCutter(maxLineLength), stderr: new BlockCutter(maxLineLength) };
  }

  prepare({ options }: Launch): void {
    options.lines = false;
  }

  /** The lines that are half read, in base64. */
  save(): Record<Stream, string> {
    return { stdout: this.cutters.stdout.rest.toString('base64'), stderr: this.cutters.stderr.rest.toString('base64') };
  }

  resume(saved: Record<Stream, string>): void {
    for (const stream of STREAMS) this.cutters[stream].push(Buffer.from(saved[stream], 'base64'));
  }

  started(): void {
    const { host, process } = this.run;
    const [out, err] = STREAMS.map((stream) =>
      this.log[stream].files.map((file) => ({ ...file, path: pathFor(file, host.instance) })),
    );
    const writers = host.commons.logs.open(host.path, [...out, ...err]);
    for (const stream of STREAMS) {
      this.#writers[stream] = writers.splice(0, this.log[stream].files.length);
      this.#files[stream] = this.#writers[stream].map(({ path }) => path);
      process.on(stream, (chunk: unknown) => {
        for (const block of this.cutters[stream].pushInBlocks(chunk as Buffer)) this.#carry(stream, block);
      });
    }
    // Before the run is closed, since the line that makes it ready may be one without a newline.
    for (const end of ['done', 'died'] as const) process.once(end, () => this.#finish());
  }

  killing(): void {
    this.#isEnding = true;
    this.run.process.resume();
  }

  close(): Promise<void> | undefined {
    const writers = [...this.#writers.stdout, ...this.#writers.stderr];
    if (writers.length === 0) return undefined;
    return new Promise((resolve) => {
      const alarm = this.run.host.commons.clock.after(LAST_LINES, resolve);
      void Promise.all(writers.map((writer) => writer.close())).then(() => resolve(alarm.stop()));
    });
  }

  #finish(): void {
    this.#isEnding = true;
    for (const stream of STREAMS) this.#carry(stream, this.cutters[stream].end());
  }

  #carry(stream: Stream, bytes: Buffer | undefined): void {
    if (!bytes) return;
    const { run, log } = this;
    const { readiness, options } = this.basics;
    const time = Date.now() / 1000;
    if (this.#writers[stream].length > 0) {
      let lines = options.pty ? withoutReturns(bytes) : bytes;
      if (log.timestamps) lines = prefixLines(lines, stamp(time, log.timestamps));
      for (const writer of this.#writers[stream]) this.#holdFor(writer.write(lines));
    }
    const seek = readiness.by === 'line' && !run.isReady;
    const eachLine = seek
      ? (line: string) => void (!run.isReady && readiness.matches(line) && run.becomeReady())
      : undefined;
    const block = {
      path: run.host.path,
      pid: run.process.pid,
      stream,
      time,
      bytes,
      files: this.#files[stream],
      echo: log[stream].own,
    };
    this.#holdFor(run.host.commons.publisher.output(block, eachLine));
  }

  /** The process then blocks on its full pipe, as it would on the disk itself. */
  #holdFor(wait: Promise<unknown> | undefined): void {
    if (!wait || this.#isEnding) return;
    const { process } = this.run;
    this.#holds++;
    process.pause();
    void wait.then(() => --this.#holds === 0 && process.resume());
  }
}
