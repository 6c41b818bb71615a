import { defineFamily, defineTemplate } from 'certpath/ca';

/** A user's family, with every kind of control, and with fields named as a form's own controls might be. */
export const devices = defineFamily({
  name: 'devices',
  description: 'Things <b>on</b> the network.',
  revocationKeys: ['dns', 'site'],
  templates: [
    defineTemplate({
      name: 'Sensor',
      description: 'A <i>sensor</i>.',
      fields: {
        dns: { kind: 'dns', label: 'Host', required: true, within: ['iot.example.com'] },
        site: {
          kind: 'text',
          label: 'Site',
          description: 'Where it <u>is</u>.',
          choices: ['north', '"><b>south'],
        },
        bands: { kind: 'text', label: 'Bands', several: true, choices: ['low', 'middle', 'high'] },
        format: { kind: 'text', label: 'Data format' },
        passphrase: { kind: 'text', label: 'Motto' },
      },
      subject: { L: '{site}', O: '{format}', OU: '{bands}', title: '{passphrase}', CN: '{dns}' },
      extendedKeyUsage: ['clientAuth'],
      lifetime: '10d',
    }),
  ],
});

export const withDevices = { open: { families: [devices] } };
