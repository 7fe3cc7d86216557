import { own } from '../shared/config-node';
import type { Start } from '../shared/red';
import { EmailAccount } from './account';

export const start: Start = (RED, node, properties) => {
  // Node-RED writes changed credentials to disk at the next deploy.
  const rotated = (refreshToken: string): void =>
    void RED.nodes.addCredentials(node.id, { ...RED.nodes.getCredentials(node.id), refreshToken });
  own(node, () => new EmailAccount(RED, properties, node.credentials, rotated));
};
