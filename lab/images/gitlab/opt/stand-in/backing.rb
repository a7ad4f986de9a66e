require 'open3'

# Writes to the real Postgres, Redis and S3 that the settings name, with their own clients.
module Backing
  def self.reach(rails)
    postgres(rails) if rails.key?('db_host')
    redis(rails) if rails.key?('redis_host')
    object_store(rails['object_store']) if rails.key?('object_store')
  end

  def self.postgres(rails)
    keys = { 'PGHOST' => 'host', 'PGPORT' => 'port', 'PGUSER' => 'username', 'PGPASSWORD' => 'password', 'PGDATABASE' => 'database' }
    run(keys.transform_values { |key| rails.fetch("db_#{key}").to_s }, 'psql', '-v', 'ON_ERROR_STOP=1', input: <<~SQL)
      CREATE TABLE IF NOT EXISTS boots (name text, EXCLUDE USING gist (name WITH =));
      CREATE INDEX IF NOT EXISTS by_trigram ON boots USING gin (name gin_trgm_ops);
      INSERT INTO boots VALUES (now());
    SQL
    puts 'reached Postgres'
  end

  def self.redis(rails)
    place = ['-h', rails['redis_host'], '-p', rails['redis_port'].to_s]
    run({ 'REDISCLI_AUTH' => rails['redis_password'] }, 'redis-cli', '-e', *place, 'incr', 'boots')
    puts 'reached Redis'
  end

  def self.object_store(store)
    endpoint, *keys = store['connection'].fetch_values('endpoint', 'aws_access_key_id', 'aws_secret_access_key')
    run({}, 'minio-client', 'alias', 'set', 'store', endpoint, '--api', 's3v4', input: "#{keys.join("\n")}\n")
    store['objects'].each_value do |type|
      run({}, 'minio-client', 'ls', "store/#{type['bucket']}")
      run({}, 'minio-client', 'cp', '/etc/hostname', "store/#{type['bucket']}/boot")
    end
    puts "reached #{store['objects'].size} buckets"
  end

  def self.run(env, *command, input: '')
    said, status = Open3.capture2e(env, *command, stdin_data: input)
    abort "#{command.first} failed: #{said}" unless status.success?
  end
end
