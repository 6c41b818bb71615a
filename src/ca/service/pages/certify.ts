import { toPkcs12 } from '../../issuance/pkcs12.js';
import type { Family } from '../../templates/index.js';
import type { Call } from '../call.js';
import { queryOf, show, showRefusal, viewerOf } from './answer.js';
import { download, pemOf } from './download.js';
import { refusal, required, single } from './form.js';
import { familyOf } from './overview.js';
import { withoutKeys } from './pasted-keys.js';
import { certifyView } from './views/certify-form.js';

/** A template's field starts with a letter, so it cannot be one of these. */
const CONTROLS = new Set(['_format', '_passphrase', '_passphrase_again']);

/** Whatever is not a control goes to the template, which refuses what it does not know. */
function requestOf(family: Family, form: URLSearchParams) {
  const template = required(form, 'template');
  const { fields = [] } = family.templates.find(({ name }) => name === template) ?? {};
  const entries = [...new Set(form.keys())]
    .filter((name) => !CONTROLS.has(name))
    .flatMap((name) => {
      const several = fields.some((field) => field.name === name && field.several);
      const values = form
        .getAll(name)
        .flatMap((text) => (several ? text.split(/[\r\n]+/) : text))
        .map((value) => value.trim())
        .filter((value) => value !== '');
      return values.length === 0 ? [] : [[name, values.length === 1 ? values[0] : values] as const];
    });
  return { ...Object.fromEntries(entries), template };
}

/** Undefined for PEM. What `toPkcs12` would refuse is refused here, by its control's name. */
function passphraseOf(form: URLSearchParams, hasCsr: boolean): string | undefined {
  const format = single(form, '_format') ?? 'pem';
  const passphrase = single(form, '_passphrase');
  if (format !== 'pem' && format !== 'pkcs12') throw refusal('_format', 'The format must be pem or pkcs12.');
  if (format === 'pem') {
    if (passphrase === undefined) return undefined;
    throw refusal('_format', 'A PEM file is not encrypted. Choose PKCS#12, or give no passphrase.');
  }
  if (hasCsr)
    throw refusal('_format', 'PKCS#12 needs the private key, which a CSR does not have. Choose PEM.');
  if (passphrase === undefined) throw refusal('_passphrase', 'PKCS#12 needs a passphrase.');
  if (passphrase.includes('\0')) throw refusal('_passphrase', 'A passphrase cannot hold a NUL character.');
  if (form.has('_passphrase_again') && single(form, '_passphrase_again') !== passphrase)
    throw refusal('_passphrase_again', 'The two passphrases differ.');
  return passphrase;
}

export function certifyForm(call: Call): Response {
  // A link may choose the template, but cannot fill in a form that someone then submits unread.
  const chosen = new URLSearchParams({ template: queryOf(call).get('template') ?? '' });
  return show(call, certifyView(viewerOf(call), familyOf(call), chosen));
}

export async function certify(call: Call): Promise<Response> {
  const family = familyOf(call);
  const form = await call.form();
  try {
    const request = requestOf(family, form);
    const passphrase = passphraseOf(form, 'csr' in request);
    let pkcs12: Buffer | undefined;
    const [issued] = await call.delegate.certify(family.name, [request], call.signal, async ([one]) => {
      if (one && passphrase !== undefined) pkcs12 = await toPkcs12(one, passphrase);
    });
    if (!issued) throw new Error('The authority answered one request with no certificate.');
    const { certificate, chain, privateKey = '' } = issued;
    return pkcs12
      ? download(call, certificate, 'p12', pkcs12)
      : download(call, certificate, 'pem', pemOf([certificate, ...chain]) + privateKey);
  } catch (error) {
    return showRefusal(call, error, (fault) =>
      certifyView(viewerOf(call), family, withoutKeys(form).typed, fault),
    );
  }
}
