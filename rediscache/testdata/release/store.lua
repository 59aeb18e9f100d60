-- The script with which the first release stores a loaded value. Never change it.
-- KEYS are the lease and the entry; ARGV the token, the value and the TTL in ms.
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
if ARGV[3] == '0' then
	redis.call('SET', KEYS[2], ARGV[2], 'NX')
else
	redis.call('SET', KEYS[2], ARGV[2], 'NX', 'PX', ARGV[3])
end
return redis.call('UNLINK', KEYS[1])
