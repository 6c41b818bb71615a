import { defineFamily } from './define-family.js';
import { defineTemplate } from './define-template.js';

const dns = { kind: 'dns', label: 'DNS names', several: true } as const;
const role = { kind: 'text', label: 'Role', description: "It becomes the subject's OU." } as const;

export const ssl = defineFamily({
  name: 'ssl',
  description: 'TLS servers and clients.',
  revocationKeys: ['dns', 'role'],
  templates: [
    defineTemplate({
      name: 'SSLServer',
      description: 'A TLS server. It supersedes a certificate with the same names and role.',
      fields: {
        dns: { ...dns, required: true },
        ip: { kind: 'ip', label: 'IP addresses', several: true },
        role,
      },
      subject: { OU: '{role}', CN: '{dns}' },
      keyUsage: ['digitalSignature', 'keyEncipherment'],
      extendedKeyUsage: ['serverAuth'],
      collision: ['dns', 'ip', 'role'],
    }),
    defineTemplate({
      name: 'SSLClient',
      description: 'A TLS client. Several holders may share a role or a name.',
      fields: { role, dns },
      atLeastOne: ['role', 'dns'],
      subject: { OU: '{role}', CN: '{dns}' },
      extendedKeyUsage: ['clientAuth'],
    }),
  ],
});

export const vpn = defineFamily({
  name: 'vpn',
  description: 'OpenVPN servers and their users.',
  revocationKeys: ['dns', 'email'],
  templates: [
    defineTemplate({
      name: 'OpenVPNServer',
      description: 'An OpenVPN server. It supersedes a certificate with the same names.',
      fields: { dns: { ...dns, required: true } },
      subject: { CN: '{dns}' },
      keyUsage: ['digitalSignature', 'keyEncipherment'],
      extendedKeyUsage: ['serverAuth'],
      collision: ['dns'],
    }),
    defineTemplate({
      name: 'OpenVPNClient',
      description: 'An OpenVPN user. It supersedes a certificate with the same address.',
      fields: { email: { kind: 'email', label: 'E-mail address', required: true } },
      subject: { CN: '{email}' },
      extendedKeyUsage: ['clientAuth'],
      collision: ['email'],
    }),
  ],
});

/** The service's own. In no catalogue, so no caller can ask for it. It has no collision rule, or replicas would revoke each other. */
export const SERVICE_FAMILY = defineFamily({
  name: 'certpath-service',
  templates: [
    defineTemplate({
      name: 'Service',
      fields: { dns: { kind: 'dns', several: true }, ip: { kind: 'ip', several: true } },
      atLeastOne: ['dns', 'ip'],
      subject: { OU: 'certpath service', CN: '{dns}' },
      extendedKeyUsage: ['serverAuth'],
      lifetime: '30d',
    }),
  ],
});
