import { join } from 'node:path';
import { ROOT } from '../test/support/resources.mjs';
import { burst, fn, hookOut, httpSink, LOGIN, mailOut, seconds, smtpSink, start } from './rig.mjs';

/** From the first message into the flow until the server has the last. Each process has done it once before. */
async function rate(sink, count, red, kick = () => red.send('burst', { payload: count })) {
  const time = (round) => seconds(() => (kick(), sink.reach(count * round)));
  const cold = await time(1);
  return { 'a second, cold': count / cold, 'a second': count / (await time(2)) };
}

const MAILS = 2000;

export const mail = {
  title: '2,000 mails over TLS with AUTH, queue 10',
  sides: {
    async Herald() {
      const sink = await smtpSink();
      return rate(sink, MAILS, await start([burst('out'), mailOut(sink.port)]));
    },
    async 'node-red-node-email'() {
      const sink = await smtpSink();
      const node = {
        id: 'out',
        type: 'e-mail',
        server: '127.0.0.1',
        port: sink.port,
        secure: true,
        tls: true,
        authtype: 'BASIC',
      };
      return rate(
        sink,
        MAILS,
        await start([burst('out'), { ...node, name: 'ops@example.test', credentials: LOGIN }], {
          peer: 'node-red-node-email',
        }),
      );
    },
    async 'a bare nodemailer pool'() {
      const sink = await smtpSink();
      const options = {
        pool: true,
        maxConnections: 10,
        maxMessages: 1e9,
        host: '127.0.0.1',
        port: sink.port,
        secure: true,
        auth: { user: LOGIN.userid, pass: LOGIN.password },
      };
      const script = `const pool = require(${JSON.stringify(join(ROOT, 'node_modules/nodemailer'))}).createTransport(${JSON.stringify(options)});
        module.exports.functionGlobalContext = { pool };`;
      const send = fn(
        'out',
        `global.get('pool').sendMail({ from: '${LOGIN.userid}', to: 'ops@example.test', subject: msg.topic, text: msg.payload });`,
      );
      return rate(sink, MAILS, await start([burst('out'), send], { script, packages: {} }));
    },
  },
  goals: (herald, peer, bare) => [
    ['times the peer', herald['a second'] / peer['a second'], 'at least', 4],
    ['of the bare pool', herald['a second'] / bare['a second'], 'at least', 0.8],
  ],
};

const POSTS = 10_000;

export const webhook = {
  title: '10,000 webhook sends, queue 10',
  sides: {
    async Herald() {
      const sink = await httpSink();
      return rate(sink, POSTS, await start([burst('out'), hookOut(sink.port)]));
    },
    async 'HTTP Request'() {
      const sink = await httpSink();
      const next = `const n = context.get('n') ?? 0; if (n >= msg.last) return null; context.set('n', n + 1);
        return { last: msg.last, payload: { text: 'The boiler is at ' + n + ' degrees.' } };`;
      const request = {
        id: 'out',
        type: 'http request',
        method: 'POST',
        ret: 'txt',
        persist: true,
        url: `http://127.0.0.1:${sink.port}/hook`,
        wires: [['next']],
      };
      const red = await start([fn('next', next, 'out'), request], { packages: {} });
      let last = 0;
      // Ten messages go round, so ten requests are open at a time.
      return rate(sink, POSTS, red, () =>
        red.send(
          'next',
          ...Array(10)
            .fill((last += POSTS))
            .map(() => ({ last })),
        ),
      );
    },
  },
  goals: (herald, peer) => [['times the peer', herald['a second'] / peer['a second'], 'at least', 1]],
};
