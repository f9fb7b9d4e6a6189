-- Stands before each script that acts for a partition's owner.
-- KEYS[1]: the partition. ARGV[1], ARGV[2]: the owner's epoch, and its last confirmed write.
local fence = redis.pcall('HMGET', KEYS[1], 'epoch', 'serial')
local epoch, serial = tonumber(fence[1]) or 0, tonumber(fence[2]) or 0
local refusal = nil
if epoch > tonumber(ARGV[1]) then
  refusal = 'fenced'
elseif epoch < tonumber(ARGV[1]) or serial < tonumber(ARGV[2]) then
  refusal = 'forgotten'
end
