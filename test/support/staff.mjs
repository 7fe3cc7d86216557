import { uniqueId } from './node-red.mjs';
import { RestClient } from './rest.mjs';

export const PASSWORD = 'correct horse';
export const OWNER = { name: 'Owner', email: 'owner@example.test', password: PASSWORD };

export const staffConfig = (changes) => ({ id: uniqueId('staff'), type: 'herald-staff-config', ...changes });

/** Creates the first owner, and gives clients for a stranger and for them. `hire` adds and logs in someone else. */
export async function setUpStaff(url) {
  const anyone = new RestClient('staff', url);
  const { token, staff } = await anyone.do('POST /setup', OWNER);
  const owner = Object.assign(anyone.as(token), { token, id: staff.id });
  async function hire(name, fields) {
    const login = { email: `${name}@example.test`, password: PASSWORD };
    const { id } = await owner.do('POST /', { name, ...login, ...fields });
    const session = await anyone.do('POST /login', login);
    return Object.assign(anyone.as(session.token), { token: session.token, id, login });
  }
  return { anyone, owner, hire };
}
