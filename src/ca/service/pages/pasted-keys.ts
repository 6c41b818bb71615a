// A form is shown again with what was typed, but a private key that was pasted by mistake must not be.

/** Both start with two nested SEQUENCEs, which a key under the wrong label does not. */
const PUBLIC_BLOCK =
  /-----BEGIN ((?:NEW )?CERTIFICATE(?: REQUEST)?)-----\s+MI(?:I..[DTjz]|[GH].M)[\w+/=\s]*-----END \1-----/g;
const KEY_LABEL = /PRIVATE[ +-]KEY(-----|:)/i;
/** A key can come without its label, in base64 or as a JWK. */
const KEY_DATA = /[\w+/-]{43}/;
/** A name may have so long a run too, so there it must also start as a key does. */
const KEY_DATA_IN_NAME = /^ *(MI|MC4|MH|LS0t)[\w+/]{56}|"kty"/m;
const PEM_FIELDS = new Set(['chain', 'csr']);

/** Of a value that may hold a key, only whole certificates and CSRs are kept. */
export function withoutKeys(form: URLSearchParams): { typed: URLSearchParams; withheld: boolean } {
  const typed = new URLSearchParams();
  let withheld = false;
  for (const [name, value] of form) {
    const rest = value.replace(PUBLIC_BLOCK, '');
    const suspect = KEY_LABEL.test(rest) || (PEM_FIELDS.has(name) ? KEY_DATA : KEY_DATA_IN_NAME).test(rest);
    typed.append(name, suspect ? (value.match(PUBLIC_BLOCK) ?? []).join('\n') : value);
    withheld ||= suspect;
  }
  return { typed, withheld };
}
