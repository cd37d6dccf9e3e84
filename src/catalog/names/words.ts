/** The lower-case words of an identifier: `getHTTPStatus`, `get_http_status` and `Get HTTP status` give the same. */
export function wordsOf(text: string): string[] {
  return text
    .replace(/OAuth/g, 'Oauth')
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/([A-Z])([A-Z](?!s(?![a-z]))[a-z])/g, '$1 $2')
    .toLowerCase()
    .replace(/['’]/g, '')
    .split(/[^a-z\d\u00c0-\u1fff\u3040-\ud7ff]+/)
    .filter(Boolean);
}

export const kebab = (text: string): string => wordsOf(text).join('-');

/** What all spellings of one name share. */
export const fold = (text: string): string => text.toLowerCase().replace(/[^a-z\d\u00c0-\uffff]+/g, '');

export const isPlural = (word: string): boolean =>
  /[^sui]s$|^(people|children|apis|skus|uris)$/.test(word) && word !== 'alias';

export function singular(word: string): string {
  if (!isPlural(word)) return word;
  if (word === 'people') return 'person';
  if (word === 'children') return 'child';
  if (/[^aeiou]ies$/.test(word) && !/(mov|cook|ser)ies$/.test(word)) return `${word.slice(0, -3)}y`;
  return /(ss|sh|[^a]ch|x|status|alias)es$/.test(word) ? word.slice(0, -2) : word.slice(0, -1);
}
