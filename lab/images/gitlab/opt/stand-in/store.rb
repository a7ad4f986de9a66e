require 'json'

# All that the stand-in keeps, as lists of rows in one file on the data volume.
class Store
  FILE = '/var/opt/gitlab/stand-in.json'

  def self.open
    File.open(FILE, File::RDWR | File::CREAT) do |file|
      file.flock(File::LOCK_EX)
      tables = JSON.parse(file.size.zero? ? '{}' : file.read)
      yield(new(tables)).tap { File.write(FILE, JSON.generate(tables)) }
    end
  end

  def initialize(tables) = @tables = tables

  def [](table) = @tables[table] ||= []

  def find(table, fields) = where(table, fields).first

  def where(table, fields) = self[table].select { |row| fields.all? { |key, value| row[key] == value } }

  def add(table, row) = row.merge('id' => @tables['last'] = @tables.fetch('last', 1) + 1).tap { |added| self[table] << added }
end
