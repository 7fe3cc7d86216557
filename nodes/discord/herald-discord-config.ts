import { DiscordChannel } from '../../src/channels/discord/channel';
import { labelOf } from '../../src/settings';
import { own } from '../shared/config-node';
import type { Start } from '../shared/red';

export const start: Start = (_RED, node, properties) =>
  own(node, () => new DiscordChannel({ ...properties, ...node.credentials }, labelOf('Discord webhook', properties)));
