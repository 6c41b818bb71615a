// How `explain` and `inspect` write to their standard output.
import type { Style } from '../explain/drawing.js';
import { USUAL_WIDTH } from '../explain/explain.js';
import type { Stream } from './terminal.js';

const LEAST_WIDTH = 40;

export function styleFor(stream: Stream & { readonly columns?: number }): Style {
  const { NO_COLOR, TERM } = process.env;
  return {
    colour: stream.isTTY === true && !NO_COLOR && TERM !== 'dumb',
    width: Math.max(LEAST_WIDTH, Math.min(stream.columns || USUAL_WIDTH, USUAL_WIDTH)),
  };
}
