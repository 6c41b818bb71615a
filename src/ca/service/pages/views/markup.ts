// Every view is built with this `html`, so that no view can forget to make a stranger's text harmless.
import { html as escaping } from 'hono/html';
import type { HtmlEscapedString } from 'hono/utils/html';
import { replaceUnsafe } from '../../../../explain/words.js';

export type Markup = HtmlEscapedString;
export type Content = Markup | string | number | false | undefined | readonly Content[];

/** Markup is a `String` object, and so is left alone. */
function visible(content: Content): unknown {
  if (Array.isArray(content)) return content.map(visible);
  return typeof content === 'string' ? replaceUnsafe(content) : content;
}

/** Text stays text, and its control and direction-changing characters are spelt out. */
export function html(strings: TemplateStringsArray, ...contents: Content[]): Markup {
  return escaping(strings, ...contents.map(visible)) as Markup;
}

/** Text with its line breaks and controls as they are: PEM, and what a form must send back unchanged. */
export const verbatim = (text: string): Markup => escaping`${text}` as Markup;
