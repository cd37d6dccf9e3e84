// The words of APIs at large. Nothing here may serve one API alone: what is particular to an API comes from its spec.

export type Intent = 'read' | 'create' | 'update' | 'delete';

const list = (text: string): string[] => text.trim().split(/\s+/);

/** Verbs, by what they do to a resource. The first ones of each are those that specs use. */
export const VERBS: Readonly<Record<Intent, { usual: string[]; others: string[] }>> = {
  read: {
    usual: list('get list retrieve fetch read return describe'),
    others: list('show view see display find look lookup check browse inspect tell give enumerate download'),
  },
  create: {
    usual: list('create add post insert'),
    others: list('new make register generate submit write open start send upload put provision place'),
  },
  update: {
    usual: list('update edit modify patch set'),
    others: list('change alter replace rename adjust configure amend mark move put'),
  },
  delete: {
    usual: list('delete remove'),
    others: list('destroy erase drop purge clear discard wipe revoke kick forget rid trash'),
  },
};

/** Each line is one word in its several spellings. */
export const SPELLINGS = `
  repo repository | org organization organisation | config configuration cfg conf | auth authentication authorization
  env environment | app application | admin administrator | info information | msg message | db database
  doc document documentation | dir directory | img image | pic picture | stats statistics | spec specification
  param parameter | var variable | cert certificate | creds credential | pwd passwd password | addr address
  acct account | txn tx transaction | num number | id identifier | ref reference | perm permission | pkg package
  prefs preference | sub subscription | sync synchronize | temp tmp temporary | max maximum | min minimum
  qty quantity | lang language | geo geographic | desc description | attr attribute | prop property | dept department
  k8s kubernetes | 2fa mfa | email mail | hook webhook | login signin logon | logout signout | tv television
  color colour | favorite favourite | license licence | catalog catalogue | analyze analyse | canceled cancelled
`;

/** Each line holds words that people use for one another. */
export const SYNONYMS = `
  search find query lookup | stop cancel abort terminate halt kill | pause suspend stop | resume unpause continue
  start begin launch run trigger execute invoke dispatch | retry rerun redo resend restart | restart reboot
  enable activate | disable deactivate | copy clone duplicate | move transfer | upload import attach
  download export | attach link connect associate | detach unlink disconnect disassociate | approve accept confirm
  reject decline deny dismiss | verify validate check test | invite add | assign allocate | restore recover undelete
  subscribe follow watch | unsubscribe unfollow | block ban | send post publish | reply respond answer
  close resolve finish complete end | save store keep | ask request | buy purchase order | pay charge payment
  merge combine | compare diff difference | reset regenerate rotate | resize scale | mute silence snooze
  grant allow share | leave quit exit | signup register | refund reimburse | convert transform | skip next
  user person member account | customer client | employee staff worker | team group | company organization business
  folder directory | file document attachment | image photo picture avatar | video clip | movie film | song track
  message chat sms text | comment note remark | tag label | category genre type kind | task job todo
  issue ticket bug | event meeting appointment | channel room conversation | notification alert | error failure
  server machine instance host vm | disk volume | backup snapshot | key token credential secret | domain zone
  setting preference option configuration | permission access role right | history log activity audit
  status state health | usage consumption quota limit | statistics metric analytics insight | price cost rate fee
  invoice bill | product item article | coupon discount promotion voucher | shipment shipping delivery
  stock inventory | balance funds money | location place address | review rating feedback | version revision
  detail information profile | count number total many | latest newest recent last | popular top trending best
  similar related recommendation suggestion | favorite like saved bookmark star | upcoming future scheduled
  all every | multiple several bulk batch many | current now currently | previous back | url link
`;

/** How people speak of themselves, and how specs speak of the caller. */
export const FIRST_PERSON = new Set(list('i me my mine myself im'));
export const THE_CALLER = list('me my current authenticated self own myself whoami');

export const groupsOf = (table: string): string[][] =>
  table
    .trim()
    .split(/\s*[|\n]\s*/)
    .map(list);
