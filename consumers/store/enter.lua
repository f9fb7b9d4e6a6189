-- Asks for series on behalf of a partition. Answers 'here', 'away' or 'full' for each.
-- KEYS: the partition, homes, wanted, then each series' state.
-- ARGV from 3: the partition's home, its topic's prefix, the limit on series, then each series'
-- name and the request to leave if it lives elsewhere ('' for none).
if refusal then
  return refusal
end
local home, topic, limit = ARGV[3], ARGV[4], tonumber(ARGV[5])
local answers = {}
for index = 1, #KEYS - 3 do
  local name, request = ARGV[4 + 2 * index], ARGV[5 + 2 * index]
  local current = redis.call('HGET', KEYS[2], name)
  answers[index] = 'here'
  if not current and redis.call('HLEN', KEYS[2]) >= limit then
    answers[index] = 'full'
  elseif not current or string.sub(current, 1, #topic) ~= topic then
    redis.call('HSET', KEYS[2], name, home)
    redis.call('HDEL', KEYS[3], name)
    if not current then
      redis.call('SET', KEYS[3 + index], 'new', 'NX')
    end
  elseif current ~= home then
    answers[index] = 'away'
    if request ~= '' then
      redis.call('HSET', KEYS[3], name, request)
    end
  end
end
return answers
