import { expect, test } from 'vitest';
import { openPage } from '../support/browser.mjs';
import { openRuntime, securedRuntime } from './support.mjs';

const WAIT = { timeout: 60_000 };
const MARKUP = '<img src=x onerror="document.title=1"><script>document.title=2</script>';

const rowsOf = (page, id) => page.locator(`#${id} tr`).allInnerTexts();

test('an operator signs in, reads the exact request, and grants it by keyboard', async (context) => {
  const { node, api, agent, operator } = await securedRuntime();
  const close = (id) =>
    node.execute('tickets:closeTicket', { pathArgs: [id], body: { why: `${MARKUP}\u202e` } }, agent);
  await close('1');
  const page = await openPage(context);
  const requested = [];
  page.on('request', (request) => requested.push(new URL(request.url()).origin));
  await page.goto(`${node.url}/console`);
  await page.getByLabel('Access token').fill('wrong');
  await page.keyboard.press('Enter');
  await page.getByText('refused that token').waitFor();
  expect(await page.content()).not.toContain('closeTicket');
  await page.getByLabel('Access token').fill(operator);
  await page.keyboard.press('Enter');

  const shown = await page.locator('#waiting pre').innerText();
  expect(shown).toContain(`PUT ${api.url}/tickets/1`);
  expect(shown).toContain('<img src=x onerror=');
  expect(shown).toContain('\\u{202e}');
  expect([await page.locator('img').count(), await page.title()]).toEqual([0, '(1) postern console']);

  const focused = () => page.evaluate(() => document.activeElement.textContent);
  for (let presses = 0; presses < 10 && (await focused()) !== 'Grant'; presses++) await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await page.getByText('No call is waiting').waitFor();
  expect((await close('1')).status).toBe(200);

  await close('2');
  await page.getByRole('button', { name: 'Deny' }).click();
  await page.getByText('is denied.').waitFor();
  expect([(await close('2')).status, api.requests.length]).toEqual([403, 1]);
  expect(new Set(requested)).toEqual(new Set([node.url]));
});

test('the log is live and filtered, with a chart, and the catalog has each decision', async (context) => {
  const { node } = await openRuntime();
  const page = await openPage(context);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error)).on('console', (message) => faults.push(message.text()));
  await page.goto(`${node.url}/console`);
  await page.getByText('0 records').waitFor();
  for (const id of ['tickets:listTickets', 'pay:listSalaries', 'tickets:deleteTicket']) await node.execute(id);
  await expect.poll(() => rowsOf(page, 'records'), WAIT).toHaveLength(3);
  expect((await rowsOf(page, 'records'))[0]).toMatch(/tickets:deleteTicket\s+policy_deny/);
  expect(await page.locator('#legend').innerText()).toMatch(/2 allowed\s+1 denied/);
  const tallest = (tone) => page.$$eval(`#chart .${tone}`, (bars) => Math.max(...bars.map((bar) => bar.offsetHeight)));
  expect([(await tallest('allowed')) > 0, (await tallest('denied')) > 0, await tallest('error')]).toEqual([
    true,
    true,
    0,
  ]);

  await page.locator('#audit').getByLabel('Decision').selectOption('allowed');
  await page.locator('#audit').getByLabel('Tool', { exact: true }).fill('pay');
  await expect.poll(() => rowsOf(page, 'records'), WAIT).toEqual([expect.stringContaining('pay:listSalaries')]);

  expect((await rowsOf(page, 'tools')).join('\n')).toMatch(/closeTicket.*approval_required/);
  await page.getByLabel('Agent profile').selectOption('reader');
  await page.getByLabel('Find').fill('salaries');
  await expect.poll(() => rowsOf(page, 'tools'), WAIT).toEqual([expect.stringContaining('curated_deny')]);
  expect(faults).toEqual([]);
});

test("an operator signs in at the runtime's provider", async (context) => {
  const { node, issuer } = await securedRuntime();
  const page = await openPage(context);
  await page.goto(`${node.url}/console`);
  await page.getByRole('button', { name: 'Sign in with your provider' }).click();
  await page.getByText('7 tools').waitFor();
  expect([await page.locator('#principal').innerText(), page.url()]).toEqual(['ada', `${node.url}/console`]);
  expect(issuer.grants).toContain('authorization_code');
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByLabel('Access token').waitFor();
});
