// A part of the shell's grammar in which nothing nests, so that every shell cuts it into the same words.
const VARIABLE = String.raw`\$\{[^'"\\{}$\x60\n]*\}|\$(?![({[])`;
const SINGLE_QUOTED = String.raw`(?<!\$)'[^']*'`;
const DOUBLE_QUOTED = String.raw`"(?:[^"\\$\x60]|\\.|${VARIABLE})*"`;
const WORD = String.raw`(?!#)(?:[^ \t\n'"\\$\x60;&|()<>]|\\.|${VARIABLE}|${SINGLE_QUOTED}|${DOUBLE_QUOTED})+`;
const BLANKS = String.raw`(?:[ \t]|\\\n)*`;
const REDIRECTION = String.raw`[<>]&|>>|<>|[<>](?!<)`;
const END = String.raw`(?:#[^\n]*)?[ \t\n]*$`;
const TOKEN = new RegExp(`${BLANKS}(?:(${WORD}|${REDIRECTION})|${END})`, 'sy');

// The reserved words and builtins of dash, bash and BusyBox's ash. Some are programs too, which behave otherwise.
const SHELL_WORDS = new Set(
  `. : alias bg bind break builtin caller case cd chdir command compgen complete compopt continue coproc declare dirs
  disown do done echo elif else enable esac eval exec exit export false fc fg fi for function getopts hash help history
  if in jobs kill let local logout mapfile popd printf pushd pwd read readarray readonly return select set shift shopt
  source suspend test then time times trap true type typeset ulimit umask unalias unset until wait while`.split(/\s+/),
);

/**
 * Makes the shell become the program of a simple command, as bash does by itself and Debian's sh does not. The pid,
 * the exit status and `LISTEN_PID` are then the program's own. Anything in doubt is left as it is.
 */
export function withExec(command: string, valueOf: (variable: string) => string): string {
  const tokens = tokenize(command) ?? [];
  const first = tokens.find(({ text }) => !/^[A-Za-z_]\w*=/.test(text));
  if (!first) return command;
  // The 2 of 2>file is no program.
  const isDescriptor = /^\d+$/.test(first.text);
  if (isDescriptor || !namesProgram(first.text, valueOf)) return command;
  return `${command.slice(0, first.start)}exec ${command.slice(first.start)}`;
}

/** The words and redirections of one simple command, or null if there is more to it. */
function tokenize(command: string): { text: string; start: number }[] | null {
  const tokens = [];
  TOKEN.lastIndex = command.search(/[^ \t\n]/);
  for (let match; (match = TOKEN.exec(command));) {
    const text = match[1] as string | undefined;
    if (text === undefined) return tokens;
    tokens.push({ text, start: TOKEN.lastIndex - text.length });
  }
  return null;
}

function namesProgram(word: string, valueOf: (variable: string) => string): boolean {
  const expanded = word.replace(
    /'([^']*)'|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)\}|"/g,
    (_, quoted?: string, bare?: string, braced?: string) => {
      const variable = bare ?? braced;
      return variable ? valueOf(variable) : (quoted ?? '');
    },
  );
  // A variable may hold the program's first arguments too.
  const [name] = expanded.trim().split(/[ \t\n]/);
  return /^(?!-)[\p{L}\p{N}_./~@+:,-]+$/u.test(name) && !SHELL_WORDS.has(name);
}
