import fs from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { launchChromium } from '../support/browser.mjs';
import { serve } from '../support/cli.mjs';
import { startProvider } from '../support/provider.mjs';
import { ADDRESS, CALL, succeed, withProfile } from './support.mjs';

let browser;
afterAll(() => browser?.close());

/** Runs `auth login`, and opens in Chromium the address that it hands to `BROWSER`. */
async function loginPage(context, box) {
  browser ??= await launchChromium(context);
  const running = box.start(['auth', 'login'], { env: { BROWSER: `sh -c 'printf %s "$0" > part && mv part opened'` } });
  await expect.poll(() => fs.existsSync(path.join(box.dir, 'opened')), { timeout: 60_000 }).toBe(true);
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  await page.goto(box.read('opened'));
  return { page, running };
}

test('the code flow, in Chromium', async (context) => {
  const idp = await startProvider();
  const auth = { type: 'openid_connect', issuer: idp.issuer, client_id_source: 'plain:cli' };
  const box = withProfile(idp.api.url, { auth });
  const { page, running } = await loginPage(context, box);
  await page.fill('[name=user]', 'grace');
  await page.click('button');
  await page.getByText('You can close this tab').waitFor();
  expect((await running.done).status).toBe(0);
  expect((await succeed(box, CALL)).json.user).toBe('grace');
});

const SECRET = 'session-71b2e0';
const script = (code) => ({ headers: { 'content-type': 'text/html' }, text: `<body><script>${code}</script>` });
const post = (to, options) => script(`fetch(${JSON.stringify(to)}, ${JSON.stringify({ method: 'POST', ...options })})`);

// None of these pages knows of `state`.
const LOGIN_PAGES = {
  query_param: (to) => ({ status: 302, headers: { location: `${to}?sid=${SECRET}` } }),
  cookie: (to) => ({
    status: 302,
    headers: { location: to, 'set-cookie': [`other=1; Path=/`, `sid=${SECRET}; Path=/`] },
  }),
  header: (to) => post(to, { headers: { sid: SECRET } }),
  body_field: (to) =>
    post(to, { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ sid: SECRET }) }),
};

async function simpleLogin(from) {
  const site = await serve(({ target }) => {
    const to = new URL(target, 'http://site').searchParams.get('redirect_uri');
    return to ? LOGIN_PAGES[from](to) : { json: {} };
  });
  const auth = {
    type: 'browser_login',
    login_url: `${site.url}/login`,
    capture_name: 'sid',
    callback_capture: from,
    location: 'cookie',
  };
  return { site, box: withProfile(site.url, { auth }) };
}

test.for(Object.keys(LOGIN_PAGES))('browser_login captures a %s, in Chromium', async (from, context) => {
  const { site, box } = await simpleLogin(from);
  const { running } = await loginPage(context, box);
  expect(await running.done).toMatchObject({ status: 0, stderr: expect.not.stringContaining(SECRET) });
  await succeed(box, CALL);
  expect(site.requests.find(({ target }) => target === '/me').headers.cookie).toBe(`sid=${SECRET}`);
});

test('browser_login takes nothing from a page that was not sent the address', async () => {
  const { site, box } = await simpleLogin('query_param');
  const running = box.start(['auth', 'login'], { stdin: null });
  const to = new URL(new URL((await running.until(ADDRESS))[0]).searchParams.get('redirect_uri'));
  expect((await fetch(`${to.origin}/callback?sid=forged`)).status).toBe(404);
  expect((await fetch(`${to}?sid=forged&state=other`)).status).toBe(400);
  running.child.stdin.write(`${to}?sid=${SECRET}\n`);
  expect((await running.done).status).toBe(0);
  await succeed(box, CALL);
  expect(site.requests.at(-1).headers.cookie).toBe(`sid=${SECRET}`);
});
