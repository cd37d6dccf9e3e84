import { execFileSync } from 'node:child_process';
import { needProgram } from './cli.mjs';

/** A self-signed certificate for loopback, saved in the sandbox as `<name>.pem`, and the options that serve it. */
export function selfSigned(context, box, name = 'server') {
  const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
  execFileSync(needProgram(context, 'openssl'), ['req', '-x509', ...key, ...subject, '-out', `${name}.pem`], {
    cwd: box.dir,
    stdio: 'ignore',
  });
  return { cert: box.read(`${name}.pem`), key: box.read(`${name}.key`) };
}
