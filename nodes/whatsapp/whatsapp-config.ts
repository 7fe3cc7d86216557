import { own } from '../shared/config-node';
import type { Start } from '../shared/red';
import { WhatsAppAccount } from './account';

export const start: Start = (RED, node, properties) => own(node, () => new WhatsAppAccount(RED, node, properties));
