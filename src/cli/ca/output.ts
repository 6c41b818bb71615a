// All that the CA's commands print. Any word of it may come from a certificate, so none passes unescaped.
import type { Command } from 'commander';
import { printable, type Stream, type Terminal, writeJson } from '../terminal.js';

/** A line, or the cells of one. Adjacent rows of cells are aligned. */
export type Line = string | readonly string[];

const MOST_WARNINGS = 40;

function laidOut(lines: readonly Line[]): string {
  let widths: number[] = [];
  const measured = lines.map((line) => {
    if (typeof line === 'string') widths = [];
    const cells = typeof line === 'string' ? [printable(line)] : line.map(printable);
    cells.slice(0, -1).forEach((cell, column) => {
      widths[column] = Math.max(widths[column] ?? 0, cell.length);
    });
    return { cells, widths };
  });
  const rows = measured.map(({ cells, widths }) => cells.map((cell, at) => cell.padEnd(widths[at] ?? 0)));
  return rows.map((cells) => `${cells.join('  ').trimEnd()}\n`).join('');
}

export class Output {
  readonly stdout: Stream;
  readonly stderr: Stream;
  readonly #wantsJson: () => boolean;

  constructor({ stdout, stderr }: Terminal, wantsJson: () => boolean) {
    this.stdout = stdout;
    this.stderr = stderr;
    this.#wantsJson = wantsJson;
  }

  get json(): boolean {
    return this.#wantsJson();
  }

  /** A command's answer, in the form that was asked for. */
  result(value: unknown, lines: readonly Line[]): void {
    if (this.json) writeJson(this.stdout, value);
    else this.stdout.write(laidOut(lines));
  }

  warn(messages: readonly string[]): void {
    const more = messages.length - MOST_WARNINGS;
    const shown =
      more > 0
        ? [...messages.slice(0, MOST_WARNINGS), `There are ${more} more, which --json lists.`]
        : messages;
    for (const message of shown) this.stderr.write(`certpath: warning: ${printable(message)}\n`);
  }
}

/** Adds a command's arguments, flags and action. */
export type Define = (command: Command, output: Output, args: readonly string[]) => void;
