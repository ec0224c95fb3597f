#!lua flags=no-writes
-- Fails unless the user has every right that the service needs, within scripts and outside them.

require_rights({
  'BRPOP', 2, 'GETRANGE', 3, 'PING', 0, 'SUBSCRIBE', 1,
  unpack(COMMANDS),
})
