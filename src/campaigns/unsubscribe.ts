import { createHmac } from 'node:crypto';
import type { Answer } from '../http/incoming';
import { sameSecret } from '../http/webhook';
import type { Suppressions } from './suppressions';

const HEADERS = {
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  'content-security-policy':
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'",
};

const FORM =
  '<form method="post"><button name="List-Unsubscribe" value="One-Click" style="font:inherit;padding:.5em 1.5em">Unsubscribe</button></form>';

const page = (status: number, text: string, more = ''): Answer => ({
  status,
  headers: HEADERS,
  contentType: 'text/html; charset=utf-8',
  body: `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark"><title>Unsubscribe</title>
<body style="font:18px/1.5 system-ui,sans-serif;max-width:28em;margin:20vh auto;padding:1em;text-align:center"><p>${text}</p>${more}</body></html>`,
});

/** Links that take one address off the list (RFC 8058). They are signed, so they need no record and never expire. */
export class UnsubscribeLinks {
  constructor(
    private readonly secret: () => Promise<string>,
    private readonly suppressions: Suppressions,
    private readonly baseUrl: string | undefined,
  ) {}

  async urlFor(address: string): Promise<string | undefined> {
    return this.baseUrl && `${this.baseUrl}/${await this.tokenFor(address)}`;
  }

  /** Mail scanners follow links, so a GET only asks. */
  async answer(method: string | undefined, token: string): Promise<Answer> {
    const address = Buffer.from(token.split('.')[0] ?? '', 'base64url').toString();
    try {
      if (!sameSecret(token, await this.tokenFor(address)))
        return page(404, 'This link is not complete. Copy all of it from the message.');
      if (method !== 'POST') return page(200, 'Stop getting these messages?', FORM);
      await this.suppressions.add([address], 'unsubscribed');
      return page(200, 'You have been unsubscribed.');
    } catch {
      return page(503, 'That did not work just now. Please try again later.', FORM);
    }
  }

  private async tokenFor(address: string): Promise<string> {
    const signature = createHmac('sha256', await this.secret())
      .update(address)
      .digest('hex')
      .slice(0, 32);
    return `${Buffer.from(address).toString('base64url')}.${signature}`;
  }
}
