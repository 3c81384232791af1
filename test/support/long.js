/** In place of `it`, for a test that `npm test` has no time for. INTERCOM_LONG_TESTS=1 runs it, as CI does. */
function itAtLength(title, test) {
  if (process.env.INTERCOM_LONG_TESTS) it(title, test);
}

module.exports = { itAtLength };
