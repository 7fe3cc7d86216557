import { messageOf } from '../../src/errors';
import { Api } from '../../src/rest/api';
import { flag, labelOf, readSettings, text } from '../../src/settings';
import { deployed } from '../../src/staff/deployed';
import { Directory } from '../../src/staff/directory';
import { staffOperations } from '../../src/staff/operations';
import { readStaffSettings } from '../../src/staff/settings';
import { systemClock } from '../../src/time';
import { own } from '../shared/config-node';
import { configApi } from '../shared/editor-handlers';
import type { Node, Properties, Red, Start } from '../shared/red';
import { serveApi } from '../shared/rest';
import { storeOf } from '../shared/store';

const SETTINGS = { name: text(), basePath: text('/staff'), serveApi: flag(true) };

export class StaffConfig {
  readonly directory: Directory;
  readonly api: Api<Directory>;
  private readonly stopServing?: () => void;

  constructor(RED: Red, node: Node, properties: Properties) {
    const label = labelOf('staff config', properties);
    const { name, basePath, serveApi: serves } = readSettings(SETTINGS, properties, label);
    const settings = readStaffSettings({ ...properties, ...node.credentials }, node.id, label);
    this.directory = new Directory(storeOf(RED), systemClock, settings, label);
    this.api = new Api(staffOperations, this.directory);
    if (serves) this.stopServing = serveApi(RED, basePath, this.api, this.directory.gate, label);
    // A config that is made anew has a new id, and so, without a tenant, no accounts.
    const warnIfOpen = (hasOwner: boolean): unknown =>
      hasOwner || node.warn(RED._('herald-staff-config.openSetup', { basePath }));
    if (serves && !settings.setupToken)
      this.directory.accounts.hasOwner().then(warnIfOpen, (error: unknown) => node.error(messageOf(error)));
    deployed.set(this.directory, [node.id, name]);
  }

  close(): void {
    deployed.delete(this.directory);
    this.stopServing?.();
  }
}

export const start: Start = (RED, node, properties) =>
  own(node, () => new StaffConfig(RED, node, properties), { logs: true });

export const handle = configApi('herald-staff-config');
