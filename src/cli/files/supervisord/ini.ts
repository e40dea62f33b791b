// The INI dialect of supervisord, which is that of Python's configparser with comments after a space.
import { dirname } from 'node:path';
import { badFile } from '../../failure.js';
import type { Source } from '../text.js';
import type { Place, Warnings } from '../warnings.js';

export interface Entry extends Place {
  value: string;
  /** The folder of its file. */
  readonly here: string;
  /** Whether a comment followed it, which may have been meant as part of it. */
  isCut: boolean;
}

export interface Section extends Place {
  readonly name: string;
  readonly entries: Map<string, Entry>;
}

/** Adds a file's sections to `sections`. One that is there already takes in the new keys. */
export function parseIni(source: Source, text: string, sections: Map<string, Section>, warnings: Warnings): void {
  const file = source.name;
  const here = dirname(source.path);
  let section: Section | undefined;
  let open: { entry: Entry; indent: number; blanks: number } | undefined;
  for (const [index, whole] of text.split('\n').entries()) {
    const line = index + 1;
    const comment = whole.search(/(?<!\S)[;#]/);
    const content = (comment < 0 ? whole : whole.slice(0, comment)).trim();
    const indent = whole.search(/\S/);
    if (content === '') {
      if (open && comment < 0) open.blanks++;
      continue;
    }
    if (open && indent > open.indent) {
      if (
        /^(?:\[(?:program|group):.*\]$|(?:command|directory|autostart|autorestart|user|std(?:out|err)_\w+)\s*=)/.test(
          content,
        )
      ) {
        warnings.add(
          { file, line },
          'this line is indented, so it is part of the value above. If it is not meant to be, unindent it',
        );
      }
      open.entry.value += '\n'.repeat(open.blanks + 1) + content;
      open.entry.isCut ||= comment >= 0;
      open.blanks = 0;
      continue;
    }

    const name = content.startsWith('[') ? content.slice(1, Math.max(1, content.lastIndexOf(']'))) : '';
    if (name) {
      section = sections.get(name) ?? { name, file, line, entries: new Map() };
      sections.set(name, section);
      open = undefined;
      continue;
    }
    if (!section)
      throw badFile(file, line, 'expected a section such as [program:web] first. A comment begins with ; or #');
    const at = content.search(/[=:]/);
    if (at <= 0 || content.startsWith('[')) {
      throw badFile(
        file,
        line,
        'expected KEY=VALUE or [SECTION]. Indent a line that continues a value, and put ; before a comment',
      );
    }
    const key = content.slice(0, at).trimEnd().toLowerCase();
    const entry = { value: content.slice(at + 1).trimStart(), file, line, here, isCut: comment >= 0 };
    const earlier = section.entries.get(key);
    if (earlier && earlier.value !== entry.value && section.name !== 'include' && earlier.file === file) {
      warnings.add(
        entry,
        `"${key}" of [${section.name}] is already on line ${earlier.line}; the later one wins. Remove one`,
      );
    }
    section.entries.set(key, entry);
    open = { entry, indent, blanks: 0 };
  }
}
