# Evaluates gitlab.rb: a call sets a value, and a section appears when it is first used.
class Settings
  def self.load
    settings = new
    settings.instance_eval(ENV['GITLAB_OMNIBUS_CONFIG'].to_s)
    settings.from_file('/etc/gitlab/gitlab.rb') if File.exist?('/etc/gitlab/gitlab.rb')
    settings.all
  end

  def all = @all ||= Hash.new { |hash, key| hash[key] = Hash.new(&hash.default_proc) }

  def from_file(path) = instance_eval(File.read(path), path)

  def method_missing(name, *values) = values.empty? ? all[name.to_s] : all[name.to_s] = values.first
end
