-- Moves staged states into place and sets the partition's checkpoint, all or nothing.
-- Staging keeps the states' bytes out of Lua, which would copy and hash them.
-- Returns the series that were left out because they no longer live in this partition.
-- KEYS: the partition, homes, wanted, weather, then each series' staged key and its entry.
-- ARGV from 3: this write's serial, the partition's home, its log, checkpoint and reached offset,
-- its topic's id, a note of weather ('' for none) and that note's offset, then each
-- series' name and its home from now on.
if not refusal and serial >= tonumber(ARGV[3]) then
  refusal = 'overtaken' -- a write that had timed out, and arrives after a later one
end
local home, strays = ARGV[4], {}
for index = 1, (#KEYS - 4) / 2 do
  local staged, state = KEYS[3 + 2 * index], KEYS[4 + 2 * index]
  local name, new_home = ARGV[9 + 2 * index], ARGV[10 + 2 * index]
  local current = redis.call('HGET', KEYS[2], name)
  if refusal or (current and current ~= home) then
    redis.call('DEL', staged)
    strays[#strays + 1] = name
  else
    redis.call('RENAME', staged, state)
    if current ~= new_home then
      redis.call('HSET', KEYS[2], name, new_home)
      redis.call('HDEL', KEYS[3], name)
    end
  end
end
if refusal then
  return refusal
end
redis.call('HSET', KEYS[1], 'serial', ARGV[3], 'log', ARGV[5], 'checkpoint', ARGV[6],
  'reached', ARGV[7])
if ARGV[8] ~= '' then
  redis.call('HSET', KEYS[1], 'topic', ARGV[8])
end
if ARGV[9] ~= '' then
  redis.call('ZADD', KEYS[4], ARGV[10], ARGV[9])
end
redis.call('ZREMRANGEBYSCORE', KEYS[4], '-inf', '(' .. ARGV[6])
return strays
