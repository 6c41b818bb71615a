// What the examples take for granted.
declare const rootPem: string;
declare const intermediatePem: string;
declare const leafPem: string;
declare const crlPem: string;
declare const serverPem: string;
declare const serverKeyPem: string;
declare const passphrase: string;
declare const ca: import('certpath/ca').CertificateAuthority;
declare const verifier: import('certpath').Verifier;
declare const socket: import('node:tls').TLSSocket;
declare const req: import('node:http').IncomingMessage & { peer: import('certpath/middleware').Peer };
