// Form controls, each with its label, its hint and its error tied to it.
import { type Content, html, type Markup, verbatim } from './markup.js';

/** Why a form was refused. */
export interface Fault {
  /** The name of the control, when one is to blame. */
  readonly field: string | undefined;
  readonly message: string;
}

export interface Control {
  readonly name: string;
  readonly label: string;
  readonly hint?: string | undefined;
  /** Undefined says nothing, for a form in which the difference does not matter. */
  readonly required?: boolean;
}

export type Options = readonly (readonly [value: string, label: string])[];

const NO_CORRECTIONS = html`autocapitalize="none" spellcheck="false"`;

export const hidden = (name: string, value: string | undefined): Content =>
  value !== undefined && html`<input type="hidden" name="${name}" value="${verbatim(value)}">`;

/** The controls of one form, showing `values` and `fault`. `scope` keeps ids apart on a page with several forms. */
export class Controls {
  readonly #labels = new Map<string, string>();

  constructor(
    readonly scope: string,
    readonly values: URLSearchParams,
    readonly fault: Fault | undefined,
  ) {}

  text(control: Control, type: 'text' | 'search' = 'text'): Markup {
    const value = verbatim(this.values.get(control.name) ?? '');
    return this.#field(
      control,
      (own) => html`<input type="${type}" ${own} value="${value}" ${NO_CORRECTIONS}>`,
    );
  }

  /** It never shows a value. The blank placeholder lets the stylesheet tell whether one has been typed. */
  secret(control: Control, autocomplete: 'current-password' | 'new-password'): Markup {
    return this.#field(
      control,
      (own) => html`<input type="password" ${own} autocomplete="${autocomplete}" placeholder=" ">`,
    );
  }

  area(control: Control, rows: number, look: 'code' | '' = ''): Markup {
    const value = verbatim(this.values.getAll(control.name).join('\n'));
    // The parser drops one line break after the tag, which must not be the value's own.
    return this.#field(
      control,
      (own) => html`<textarea ${own} class="${look}" rows="${rows}" ${NO_CORRECTIONS}>\n${value}</textarea>`,
    );
  }

  select(control: Control, options: Options): Markup {
    const chosen = this.values.get(control.name);
    const items = options.map(
      ([value, label]) =>
        html`<option value="${verbatim(value)}"${value === chosen && ' selected'}>${label}</option>`,
    );
    return this.#field(control, (own) => html`<select ${own}>${items}</select>`);
  }

  /** Of radio buttons, the first is chosen unless another is. */
  group(control: Control, type: 'radio' | 'checkbox', options: Options): Markup {
    const { id, caption, notes, state } = this.#describe(control);
    const given = this.values.getAll(control.name);
    const byDefault = type === 'radio' && !options.some(([value]) => given.includes(value));
    const items = options.map(([value, label], index) => {
      const checked = given.includes(value) || (byDefault && index === 0);
      return html`<label class="option"><input type="${type}" id="${id}${index > 0 && `.${index}`}"
 name="${control.name}" value="${verbatim(value)}"${state}${checked && ' checked'}>${label}</label>`;
    });
    return html`<fieldset class="field"><legend>${caption}</legend>${notes}${items}</fieldset>`;
  }

  /** For the top of the page, where it takes the focus. It links only to a control that has been drawn already. */
  summary(title: string): Content {
    if (!this.fault) return undefined;
    const { field = '', message } = this.fault;
    const label = this.#labels.get(field);
    const text = label ? html`<a href="#${this.scope}.${field}">${label}: ${message}</a>` : message;
    return html`<div class="notice bad" role="alert" tabindex="-1" autofocus><h2>${title}</h2><p>${text}</p></div>`;
  }

  #describe({ name, label, hint, required }: Control) {
    this.#labels.set(name, label);
    const id = `${this.scope}.${name}`;
    const message = this.fault?.field === name && this.fault.message;
    const described = [hint && `${id}.hint`, message && `${id}.fault`].filter(Boolean).join(' ');
    return {
      id,
      caption: html`${label}${required !== undefined && html` <span>(${required ? 'required' : 'optional'})</span>`}`,
      notes: [
        hint && html`<p class="hint" id="${id}.hint">${hint}</p>`,
        message && html`<p class="fault" id="${id}.fault">${message}</p>`,
      ],
      state: [described && html` aria-describedby="${described}"`, message && html` aria-invalid="true"`],
    };
  }

  #field(control: Control, draw: (attributes: Markup) => Markup): Markup {
    const { id, caption, notes, state } = this.#describe(control);
    const own = html`id="${id}" name="${control.name}"${control.required && ' required'}${state}`;
    return html`<div class="field"><label for="${id}">${caption}</label>${notes}${draw(own)}</div>`;
  }
}
