-- Asks for series on behalf of a partition. Answers 'here', 'away' or 'full' for each.
-- KEYS: the partition, homes, wanted, weather, then each series' entry.
-- ARGV from 3: the partition's home, its topic's prefix and number of partitions, the limit on
-- series, then each series' name and the request to leave if it lives elsewhere ('' for none).
if refusal then
  return refusal
end
local home, topic, partitions, limit = ARGV[3], ARGV[4], tonumber(ARGV[5]), tonumber(ARGV[6])
-- Nobody would hand over a series from another topic, or from a partition that is gone.
local function exists(place)
  local number = string.sub(place, 1, #topic) == topic and tonumber(string.sub(place, #topic + 1))
  return place == home or (number and number < partitions)
end
local answers = {}
for index = 1, #KEYS - 4 do
  local name, request = ARGV[5 + 2 * index], ARGV[6 + 2 * index]
  local current = redis.call('HGET', KEYS[2], name)
  answers[index] = 'here'
  if not current and redis.call('HLEN', KEYS[2]) >= limit then
    answers[index] = 'full'
  elseif not current or not exists(current) then
    redis.call('HSET', KEYS[2], name, home)
    redis.call('HDEL', KEYS[3], name)
    if not current then
      redis.call('SET', KEYS[4 + index], 'new', 'NX')
    end
  elseif current ~= home then
    answers[index] = 'away'
    if request ~= '' then
      redis.call('HSET', KEYS[3], name, request)
    end
  end
end
return answers
