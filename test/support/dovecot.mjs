import { execFileSync, spawn } from 'node:child_process';
import { chownSync, mkdirSync, readdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ImapFlow } from 'imapflow';
import { findTool } from '../../scripts/tools.mjs';
import { certificate } from './certificate.mjs';
import { uniqueId } from './node-red.mjs';
import { Recorder } from './recorder.mjs';
import { cleanUp, freePort, shared, stopProcess, tempFolder } from './resources.mjs';
import { PASSWORD } from './smtp.mjs';

const isRoot = process.getuid?.() === 0;
const NOBODY = 65534;

function configuration(folder, ports, { keyFile, certFile }) {
  const { uid, gid, username } = isRoot ? { uid: NOBODY, gid: NOBODY } : userInfo();
  const group = () => execFileSync('id', ['-gn'], { encoding: 'utf8' }).trim();
  const login = (protocol) => `service ${protocol}-login {
    chroot =
    inet_listener ${protocol} {
      port = ${ports[protocol].none}
    }
    inet_listener ${protocol}s {
      port = ${ports[protocol].tls}
      ssl = yes
    }
  }`;
  const home = `${folder}/mail`;
  const version24 = !/^2\.[23]\./.test(execFileSync(findTool('dovecot'), ['--version'], { encoding: 'utf8' }));
  return `${
    version24
      ? `dovecot_config_version = 2.4.0
         dovecot_storage_version = 2.4.0
         ssl_server_cert_file = ${certFile}
         ssl_server_key_file = ${keyFile}
         mail_driver = maildir
         mail_path = ${home}/%{user}
         mail_uid = ${uid}
         mail_gid = ${gid}
         passdb static {
           password = ${PASSWORD}
         }`
      : `ssl_cert = <${certFile}
         ssl_key = <${keyFile}
         mail_location = maildir:${home}/%u
         auth_mechanisms = plain login xoauth2
         passdb {
           driver = static
           args = password=${PASSWORD}
         }
         userdb {
           driver = static
           args = uid=${uid} gid=${gid} home=${home}/%u
         }`
  }
    ${isRoot ? '' : `default_login_user = ${username}\ndefault_internal_user = ${username}\ndefault_internal_group = ${group()}`}
    base_dir = ${folder}/run
    state_dir = ${folder}/state
    log_path = /dev/stderr
    listen = 127.0.0.1
    protocols = imap pop3
    auth_failure_delay = 0
    first_valid_uid = 1
    mail_fsync = never
    service anvil {
      chroot =
      unix_listener anvil-auth-penalty {
        mode = 0
      }
    }
    ${login('imap')}
    ${login('pop3')}
  `;
}

const server = shared(async () => {
  const folder = tempFolder();
  const ports = {};
  for (const protocol of ['imap', 'pop3']) ports[protocol] = { none: await freePort(), tls: await freePort() };
  writeFileSync(join(folder, 'dovecot.conf'), configuration(folder, ports, await certificate()));
  const log = new Recorder('the log of Dovecot');
  const child = spawn(findTool('dovecot'), ['-F', '-c', join(folder, 'dovecot.conf')]);
  cleanUp(() => stopProcess(child));
  createInterface({ input: child.stderr }).on('line', (line) => log.push(line));
  await log.find((line) => line.includes('starting up'));
  return { folder, ports };
});

let sequence = 0;

/** An empty mailbox of its own on a real Dovecot. The password also serves as its XOAUTH2 token. */
export async function createMailbox() {
  const { folder, ports } = await server();
  const user = `${uniqueId('reader')}@example.test`;
  const home = join(folder, 'mail', user);
  const give = (path) => isRoot && chownSync(path, NOBODY, NOBODY);
  for (const path of [home, ...['new', 'cur', 'tmp'].map((name) => join(home, name))]) {
    mkdirSync(path, { recursive: true });
    give(path);
  }

  return {
    user,
    home,
    ports,

    deliver(source, receivedAt = new Date()) {
      const name = `${Math.floor(Date.now() / 1000)}.M${String(++sequence).padStart(6, '0')}P1.test`;
      const draft = join(home, 'tmp', name);
      writeFileSync(draft, source);
      give(draft);
      utimesSync(draft, receivedAt, receivedAt);
      renameSync(draft, join(home, 'new', name));
    },

    /** Works on the mailbox as another mail program would. */
    async imap(work) {
      const auth = { user, pass: PASSWORD };
      const client = new ImapFlow({ host: '127.0.0.1', port: ports.imap.none, doSTARTTLS: false, auth, logger: false });
      await client.connect();
      await client.mailboxOpen('INBOX');
      return work(client).finally(() => client.logout());
    },

    /** Makes Dovecot number the mail anew, under another UIDVALIDITY. No client may be connected. */
    renumber() {
      const indexes = readdirSync(home).filter((name) => /^dovecot(\.index|\.list|-uidlist)/.test(name));
      for (const name of indexes) rmSync(join(home, name));
    },

    config({ protocol = 'imap', inSecurity = 'tls', ...changes } = {}) {
      return {
        id: uniqueId('account'),
        type: 'email-config',
        protocol,
        inHost: '127.0.0.1',
        inPort: ports[protocol][inSecurity === 'tls' ? 'tls' : 'none'],
        inSecurity,
        credentials: { userid: user, password: PASSWORD },
        ...changes,
      };
    },
  };
}

export function letter(subject, { from = 'Ada <ada@example.test>', headers = [], body = `About ${subject}` } = {}) {
  const lines = [
    `From: ${from}`,
    'To: bot@example.test',
    `Subject: ${subject}`,
    'Date: Thu, 01 Jan 2026 10:00:00 +0000',
  ];
  return [...lines, `Message-ID: <${++sequence}@example.test>`, ...headers, '', body, ''].join('\r\n');
}
