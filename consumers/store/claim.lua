-- Takes a partition by raising its epoch. Returns what its hash held before, and the new epoch.
-- KEYS: the partition, homes, wanted.
-- ARGV: the log and the checkpoint to begin with, if there are none.
for _, key in ipairs(KEYS) do
  if redis.call('TYPE', key).ok ~= 'hash' then
    redis.call('DEL', key) -- damage is treated as loss
  end
end
local before = redis.call('HMGET', KEYS[1], 'epoch', 'serial', 'log', 'checkpoint', 'reached')
local whole = true
for index = 1, 5 do
  before[index] = tonumber(before[index])
  whole = whole and before[index] ~= nil
end
-- The clock keeps epochs rising even after Redis has been emptied.
local time = redis.call('TIME')
local epoch = math.max((before[1] or 0) + 1, time[1] * 1000 + math.floor(time[2] / 1000))
redis.call('HSET', KEYS[1], 'epoch', string.format('%.0f', epoch), 'serial', 0)
if not whole then
  redis.call('HSET', KEYS[1], 'log', ARGV[1], 'checkpoint', ARGV[2], 'reached', ARGV[2])
  return {epoch}
end
return {epoch, unpack(before)}
