// OCSP's question. Those who ask while a query runs share the next one, and never the one that has begun.
import { NEVER } from '../changes.js';
import type { Reads, Revocation } from '../store.js';
import { PART } from '../tables.js';
import type { Lane } from './lane.js';

const SQL = `
  SELECT false AS "isIssuer", issuer, serial, revoked_at AS time, reason FROM certificates WHERE serial = ANY($1)
  UNION ALL SELECT true, issuer, serial, revoked_at, reason FROM crl_entries
  WHERE issuer = ANY($2) AND not_after = ${NEVER} AND serial = ANY($1)`;

interface StatusRow {
  isIssuer: boolean;
  issuer: string;
  serial: string;
  time: number | null;
  reason: number;
}

type Found = Map<string, 'good' | Revocation>;

interface Round {
  readonly issuers: Set<string>;
  readonly serials: Set<string>;
  readonly found: Promise<Found>;
}

export function statusReader(lane: Lane): Reads['statuses'] {
  let gathering: Round | undefined;

  function newRound(): Round {
    const [issuers, serials] = [new Set<string>(), new Set<string>()];
    const stopGathering = (): void => {
      if (gathering?.serials === serials) gathering = undefined;
    };
    const found = lane.run(async (session) => {
      stopGathering();
      const statuses: Found = new Map();
      const rows = await session.query<StatusRow>(SQL, [[...serials], [...issuers]], { prepared: true });
      for (const { isIssuer, issuer, serial, time, reason } of rows) {
        const key = `${issuer} ${serial}`;
        // A revoked issuing CA comes first: an import may have it on record as one of its root's certificates too.
        if (isIssuer || !statuses.has(key)) statuses.set(key, time === null ? 'good' : { time, reason });
      }
      return statuses;
    });
    found.catch(stopGathering);
    return { issuers, serials, found };
  }

  return async (issuer, serials) => {
    if (!gathering || gathering.serials.size >= PART) gathering = newRound();
    gathering.issuers.add(issuer);
    for (const serial of serials) gathering.serials.add(serial);
    const found = await gathering.found;
    return serials.map((serial) => found.get(`${issuer} ${serial}`) ?? 'unknown');
  };
}
