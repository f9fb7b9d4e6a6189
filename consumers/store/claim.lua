-- Takes a partition by raising its epoch. Returns the new epoch, the topic's id as it is stored,
-- and what the partition's hash held before.
-- KEYS: the partition, homes, wanted, weather.
-- ARGV: the log, the checkpoint and the topic's id to begin with, if there are none.
for index, key in ipairs(KEYS) do
  if redis.call('TYPE', key).ok ~= (index == 4 and 'zset' or 'hash') then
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
if ARGV[3] ~= '' then
  redis.call(whole and 'HSETNX' or 'HSET', KEYS[1], 'topic', ARGV[3])
end
if not whole then
  redis.call('HSET', KEYS[1], 'log', ARGV[1], 'checkpoint', ARGV[2], 'reached', ARGV[2])
  return {epoch, ARGV[3]}
end
return {epoch, redis.call('HGET', KEYS[1], 'topic') or '', unpack(before)}
