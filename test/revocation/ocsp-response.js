// OCSP responses that `openssl ocsp` will not make: with any dates, ids and extensions.
import { createHash } from 'node:crypto';
import { days, der, distinguishedName } from '../pki/index.js';
import { signed } from '../pki/signature.js';
import { ca } from './parties.js';

const HASHES = {
  sha1: '1.3.14.3.2.26',
  sha256: '2.16.840.1.101.3.4.2.1',
  sha384: '2.16.840.1.101.3.4.2.2',
  sha512: '2.16.840.1.101.3.4.2.3',
  'sha3-256': '2.16.840.1.101.3.4.2.8',
};
const time = (date) => der.time(`${date.toISOString().replace(/\D/g, '').slice(0, 14)}Z`);
const critical = (number, oid) =>
  oid && der.explicit(number, der.sequence(der.sequence(der.oid(oid), der.TRUE, der.octetString(der.NULL))));

/** `reason` is a CRLReason's number, and makes the status revoked. `nextUpdate: null` leaves it out. */
export function single({ issuer, serial }, options = {}) {
  const { reason, unknown, thisUpdate = days(-0.001), nextUpdate = days(1), hash = 'sha1' } = options;
  const digest = (bytes) => der.octetString(createHash(hash).update(bytes).digest());
  const revoked =
    reason !== undefined &&
    der.explicit(1, time(days(-2)), der.explicit(0, der.tlv(0x0a, Buffer.of(reason))));
  return der.sequence(
    der.sequence(
      der.sequence(der.oid(HASHES[hash]), der.NULL),
      digest(distinguishedName(issuer.subject)),
      digest(der.children(issuer.key.spki)[1].subarray(1)),
      der.integer(serial),
    ),
    revoked || der.tlv(unknown ? 0x82 : 0x80),
    time(thisUpdate),
    nextUpdate && der.explicit(0, time(nextUpdate)),
    critical(1, options.criticalInSingle),
  );
}

export function ocspResponse(certificate, options = {}) {
  const { signer = certificate.issuer, singles = [single(certificate, options)] } = options;
  const parts = der.children(
    signed(signer.key, {}, () =>
      der.sequence(
        der.explicit(2, der.octetString(signer.key.id)),
        time(days(0)),
        der.sequenceOf(singles),
        critical(1, options.critical),
      ),
    ),
  );
  const basic = der.sequence(
    der.sequence(parts[0]),
    der.sequence(parts[1]),
    der.tlv(0x03, parts[2]),
    signer !== certificate.issuer && der.explicit(0, der.sequence(signer.der)),
  );
  return der.sequence(
    der.tlv(0x0a, Buffer.of(0)),
    der.explicit(0, der.sequence(der.oid('1.3.6.1.5.5.7.48.1.1'), der.octetString(basic))),
  );
}

/** An answer for `serve`. Without a nonce, a one-byte serial number is the request's last byte. */
export const saying =
  (options, issuer = ca) =>
  ({ body }) =>
    ocspResponse({ issuer, serial: body.at(-1) }, options);
