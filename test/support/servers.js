const LOOPBACK = new Set(['127.0.0.1', 'localhost', '[::1]']);
const VARIABLES = { postgres: 'TEST_POSTGRES_URL', mysql: 'TEST_MYSQL_URL' };

/** The URL in an environment variable, which must be on this machine since tests create and drop databases there. */
function loopbackUrl(variable) {
  const url = process.env[variable];
  if (url && !LOOPBACK.has(new URL(url).hostname)) throw new Error(`${variable} must point at a loopback address.`);
  if (!url && process.env.TEST_REQUIRE_ALL) throw new Error(`TEST_REQUIRE_ALL is set, but ${variable} is not.`);
  return url || undefined;
}

const urls = { postgres: loopbackUrl(VARIABLES.postgres), mysql: loopbackUrl(VARIABLES.mysql) };
const kinds = ['sqlite', ...Object.keys(urls).filter((kind) => urls[kind])];

module.exports = { VARIABLES, loopbackUrl, urls, kinds };
