// Prometheus's text format. Every label's value is one of ours, and none needs escaping.

import { CERTIFICATE_STATUSES } from '../status/records.js';
import { toSeconds } from '../values/time.js';
import type { Delegate } from './delegate.js';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

type Sample = readonly [labels: string, value: number];

function metric(name: string, type: 'counter' | 'gauge', help: string, samples: Iterable<Sample>): string {
  const lines = Array.from(samples, ([labels, value]) => `${name}${labels && `{${labels}}`} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

export class Metrics {
  readonly #answers = new Map<string, Map<number, number>>();
  readonly #seconds = new Map<string, number>();

  count(route: string, status: number, seconds?: number): void {
    const counts = this.#answers.get(route) ?? new Map<number, number>();
    this.#answers.set(route, counts.set(status, (counts.get(status) ?? 0) + 1));
    if (seconds !== undefined) this.#seconds.set(route, (this.#seconds.get(route) ?? 0) + seconds);
  }

  /** The counters are this process's, and the gauges the whole CA's. */
  async text(delegate: Delegate): Promise<string> {
    const [counts, issuers] = await Promise.all([delegate.statistics(), delegate.issuers()]);
    const byIssuer = (time: (issuer: (typeof issuers)[number]) => Date | undefined): Sample[] =>
      issuers.flatMap((issuer): Sample[] => {
        const date = time(issuer);
        return date && !issuer.revokedAt ? [[`issuer="${issuer.id}"`, toSeconds(date)]] : [];
      });
    return [
      metric(
        'certpath_http_requests_total',
        'counter',
        'Requests answered.',
        [...this.#answers].flatMap(([route, statuses]) =>
          Array.from(statuses, ([status, count]): Sample => [`route="${route}",status="${status}"`, count]),
        ),
      ),
      metric(
        'certpath_http_request_seconds_total',
        'counter',
        'Time spent on the routes that are not public.',
        Array.from(this.#seconds, ([route, seconds]): Sample => [`route="${route}"`, seconds]),
      ),
      metric(
        'certpath_certificates',
        'gauge',
        'Certificates on record.',
        CERTIFICATE_STATUSES.map((status) => [`status="${status}"`, counts[status]]),
      ),
      metric('certpath_certificates_expiring', 'gauge', 'Valid certificates that expire within 28 days.', [
        ['', counts.expiring.slice(0, 4).reduce((sum, { count }) => sum + count, 0)],
      ]),
      metric(
        'certpath_issuer_expiry_timestamp_seconds',
        'gauge',
        "When each CA's certificate expires.",
        byIssuer(({ certificate }) => certificate.notAfter),
      ),
      metric(
        'certpath_crl_next_update_timestamp_seconds',
        'gauge',
        "When each CA's last CRL lapses.",
        byIssuer(({ crlNextUpdate }) => crlNextUpdate),
      ),
      metric('certpath_warnings', 'gauge', 'Things that an operator must do soon; the overview lists them.', [
        ['', issuers.flatMap(({ warnings }) => warnings).length],
      ]),
    ].join('');
  }
}
