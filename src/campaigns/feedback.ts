import { senderKeys, validKeys } from '../channels/addresses';
import type { Bounce } from '../channels/email/inbox/bounces';
import { ownLines } from '../channels/replies';
import { folded } from './data/values';
import type { Message } from './flow';
import type { Suppressions } from './suppressions';

const STOP_WORDS = ['stop', 'stopall', 'unsubscribe', 'cancel', 'end', 'quit', 'optout', 'revoke'];
const START_WORDS = ['start', 'unstop'];

/** Final, and about the address: not a full mailbox, a mail too large, its content, or the sender's standing. */
export function isHardBounce({ action, status }: Partial<Bounce>): boolean {
  return action === 'failed' && /^5\.(0\.\d+|1\.([0-46]|10)|2\.1|4\.[14])$/.test(status ?? '');
}

/** Acts on what an in node received: a delivery report, a STOP or a START. All else changes nothing. */
export async function takeFeedback(suppressions: Suppressions, msg: Message, moreStopWords: string[]): Promise<void> {
  if (Array.isArray(msg.bounce)) {
    const hard = (msg.bounce as Partial<Bounce>[]).filter((bounce) => isHardBounce(Object(bounce) as Bounce));
    return suppressions.add(
      validKeys(
        'email',
        hard.map((bounce) => bounce.originalRecipient ?? bounce.recipient),
      ),
      'bounce',
    );
  }
  if (msg.isGroup || msg.automatic) return;
  const isMail = msg.channel === 'email';
  const said = [ownLines(msg)[0], isMail && msg.topic].filter((text) => typeof text === 'string').map(folded);
  const saysAny = (words: string[]): boolean => words.some((word) => folded(word) && said.includes(folded(word)));
  if (saysAny([...STOP_WORDS, ...moreStopWords])) await suppressions.add(senderKeys(msg), 'stop');
  // Anybody can write a mail in another's name.
  else if (!isMail && saysAny(START_WORDS)) await suppressions.remove(senderKeys(msg), 'stop');
}
