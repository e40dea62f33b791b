import { FileError, readTextFile } from '../../index.js';
import { badFile } from '../failure.js';

/** A file, with the name by which the user knows it. */
export interface Source {
  readonly path: string;
  readonly name: string;
}

/** A file's text, however it was saved: without a byte-order mark, and with \n between its lines. */
export function readText({ path, name }: Source): string {
  return asMisuse(() => readTextFile(path, name));
}

/** Runs one of the library's readers, whose errors are the user's to fix. */
export function asMisuse<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof FileError ? badFile(error.file, error.line, error.problem) : error;
  }
}

/** The number of the line that holds this offset. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

export function isBlankOrComment(line: string): boolean {
  return /^\s*(?:#|$)/.test(line);
}
