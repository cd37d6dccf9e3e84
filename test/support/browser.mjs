import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { needProgram } from './cli.mjs';

/** With these Chromium asks nothing of the network, and can reach only loopback. */
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

export const launchChromium = (context) =>
  chromium.launch({ executablePath: needProgram(context, 'chromium'), args: QUIET });

/** A page of real Chromium, until the test ends. */
export async function openPage(context, options) {
  const browser = await launchChromium(context);
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  return page;
}
