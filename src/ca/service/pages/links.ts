// Where each page is.

export type FamilyAction = 'view_operations' | 'certifyForm' | 'certify' | 'revokeForm' | 'revoke';
export type Query = Readonly<Record<string, string | undefined>>;

/** With `:family` or `:serial` as the argument, each is its route's pattern. */
export const PATHS = {
  overview: '/ca/',
  signIn: '/ca/sign-in',
  signOut: '/ca/sign-out',
  stylesheet: '/ca/pages/style.css',
  icon: '/ca/pages/icon.svg',
  certificates: '/ca/pages/certificates',
  templates: '/ca/pages/templates',
  explain: '/ca/pages/explain',
  audit: '/ca/pages/audit',
  certificate: (serial: string) => `/ca/pages/certificates/${serial}`,
  download: (serial: string) => `/ca/pages/certificates/${serial}/download`,
  revokeSerial: (serial: string) => `/ca/pages/certificates/${serial}/revoke`,
  family: (family: string, action: FamilyAction) => `/ca/template/${family}/${action}`,
} as const;

const SERIAL = '[\\dA-Fa-f]+';
const FAMILY = '[a-z][a-z\\d-]*';
const LANDING_PLACES = [
  ...[PATHS.overview, PATHS.certificates, PATHS.templates, PATHS.explain, PATHS.audit],
  ...[PATHS.certificate(SERIAL), PATHS.revokeSerial(SERIAL)],
  ...(['view_operations', 'certifyForm', 'revokeForm'] as const).map((action) =>
    PATHS.family(FAMILY, action),
  ),
];
const LANDING = new RegExp(`^(${LANDING_PLACES.join('|')})(?:\\?(.*))?$`);

/** Blank parameters are left out. */
export function link(base: string, path: string, query: Query = {}): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `${base}${path}${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`;
}

/** Where to go after signing in: `next` if it is one of our own pages, and otherwise the overview. */
export function landingOf(base: string, next: string | null): string {
  const [, path, query] = (next?.startsWith(base) && LANDING.exec(next.slice(base.length))) || [];
  return link(base, path ?? PATHS.overview, Object.fromEntries(new URLSearchParams(query)));
}
