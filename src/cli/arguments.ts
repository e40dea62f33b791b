import type { Command as Parser } from 'commander';
import { CATALOGUE, findCommand } from './catalogue.js';
import type { Command } from './command.js';
import { Status } from './failure.js';
import { library } from './libraries.js';
import { print } from './output/print.js';

const EPILOGUE = `
Examples:
  evisor run                      run this folder's evisor.yaml or Procfile
  evisor run -i 4 -- node app.js  run four copies of a server, on one port
  evisor check deploy/app.yaml    look for mistakes, and start nothing
  evisor status                   from another terminal, in the same folder
  evisor reload web               put new code in service

Exit status:
  0 success, or a stop by SIGTERM    1 a failure    2 a bad file or bad usage
  129 a stop by SIGHUP               130 a stop by SIGINT`;

/** Does what the command line says, and gives the exit status. */
export async function perform(line: string[]): Promise<number> {
  const [name = '', ...words] = line;
  const command = await findCommand(name);
  if (!command) return parse(line, await describeAll());

  const dashes = command.takesProgram ? words.indexOf('--') : -1;
  const program = dashes < 0 ? undefined : words.splice(dashes).slice(1);
  const call = (operands: string[], options: object): Promise<number> =>
    command.perform({ words: line.slice(1), operands, options: options as never, program });
  const known = command.knownOptions?.();
  if (known) return call([], known);
  // With no flag to parse, a command starts sooner and a supervisor is smaller for not loading the parser.
  if (areOperands(command, words)) return call(words, {});

  let chosen: Parser | undefined;
  const status = await parse([name, ...words], (parser) => {
    describe(parser, name, command).action((...given: unknown[]) => void (chosen = given.at(-1) as Parser));
  });
  return chosen ? call(chosen.args, chosen.opts()) : status;
}

function areOperands({ operands = {} }: Command, words: string[]): boolean {
  const syntax = Object.keys(operands);
  const least = syntax.filter((each) => each.startsWith('<')).length;
  const most = syntax.at(-1)?.includes('...') ? Infinity : syntax.length;
  return words.length >= least && words.length <= most && !words.some((word) => word.startsWith('-'));
}

/** Prints the help, the version or the mistake, if the words come to that. */
async function parse(words: string[], define: (parser: Parser) => void): Promise<number> {
  const { Command, CommanderError } = library('commander');
  let answer = '';
  const parser = new Command('evisor')
    .exitOverride()
    .description('Starts programs in order, restarts them when they fail, and stops them in reverse.')
    .version(library('../package.json').version)
    .configureOutput({
      writeOut: (text) => void (answer += text),
      outputError: (text, write) => write(text.replace(/^error:/, 'evisor:')),
    })
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .showHelpAfterError('Try "evisor --help".')
    .addHelpText('after', EPILOGUE);
  define(parser);
  try {
    parser.parse(words, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) return Status.misuse;
    await print(answer);
  }
  return Status.ok;
}

async function describeAll(): Promise<(parser: Parser) => void> {
  const entries = Object.entries(CATALOGUE).flatMap(([task, commands]) =>
    Object.entries(commands).map(async ([name, load]) => ({ task, name, command: (await load()).command })),
  );
  const all = await Promise.all(entries);
  return (parser) => {
    for (const { task, name, command } of all) describe(parser, name, command).helpGroup(`${task}:`);
    parser.commandsGroup(`${all.at(-1)!.task}:`).helpCommand('help [command]', 'show the flags of a command');
  };
}

function describe(parser: Parser, name: string, command: Command): Parser {
  const { summary, operands = {}, flags = [], takesProgram, epilogue } = command;
  const described = parser.command(name).description(summary);
  for (const [syntax, description] of Object.entries(operands)) described.argument(syntax, description);
  for (const flag of flags) {
    const option = described.createOption(flag.syntax, flag.description).hideHelp(!flag.description);
    described.addOption(flag.parse ? option.argParser((text, earlier) => flag.parse!(text, earlier as never)) : option);
  }
  if (takesProgram) described.usage(`${described.usage()} [-- command...]`);
  return epilogue ? described.addHelpText('after', epilogue) : described;
}
