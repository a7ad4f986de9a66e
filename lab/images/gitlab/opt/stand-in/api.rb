require 'date'
require 'securerandom'
require 'webrick'
require '/opt/stand-in/store'

# The routes that homeport calls, with the parameters, statuses and fields that GitLab's API reference gives them.
class Api < WEBrick::HTTPServlet::AbstractServlet
  Refusal = Struct.new(:status, :message)

  def service(request, response)
    response.content_type = 'application/json'
    route = request.request_uri.path[%r{\A/api/v4/(.*)}, 1]
    return response.body = JSON.generate(stand_in_for: @options.first, received: request.body&.size) unless route

    @request, @response = request, response
    @query = URI.decode_www_form(request.query_string.to_s).to_h
    @body = request.content_type == 'application/json' ? JSON.parse(request.body) : {}
    answer = Store.open { |store| catch(:refused) { answer(store, route.split('/').map { URI.decode_www_form_component(_1) }) } }
    response.status = answer.is_a?(Refusal) ? answer.status : { 'POST' => 201, 'DELETE' => 204 }.fetch(request.request_method, 200)
    response['location'] = answer.message if response.status == 302
    response.body = JSON.generate(answer.is_a?(Refusal) ? { message: answer.message } : answer) unless response.status == 204
  end

  private

  def answer(store, steps)
    @store = store
    return @store.find('runners', 'token' => @body['token'])&.slice('id') || refuse(403) if steps == %w[runners verify]

    token = @store.find('tokens', 'token' => @request['private-token'])
    refuse(401) unless token && Date.parse(token['expires_at']) > Date.today
    user = @store.find('users', 'name' => token['user'])
    refuse(403, 'Your account has been blocked.') if user['blocked']
    case [@request.request_method, *steps]
    in ['GET', 'personal_access_tokens', 'self'] then token.except('token')
    in ['GET', 'user'] then { id: user['id'], is_admin: user['admin'] }
    in ['GET', 'projects', name, 'repository', 'branches' | 'tags' => kind, ref] then found(owner('projects', name).fetch(kind, []).find { _1 == ref })
    in ['GET', 'namespaces', path] then path == 'root' ? { id: 1 } : owner('groups', path)
    in ['POST', 'groups' | 'projects' => kind] then create_owner(kind)
    in ['GET', 'groups' | 'projects' => kind, name] then owner(kind, name)
    in ['PUT', 'groups' | 'projects' => kind, name] then owner(kind, name).merge!(@body)
    in [verb, 'groups' | 'projects' => kind, name, 'variables', *key] then variables(verb, owner(kind, name), *key)
    in [verb, 'projects', name, 'pipeline_schedules', *rest] then schedules(verb, owner('projects', name), *rest)
    in ['GET', 'groups' | 'projects' => kind, name, 'runners'] then list_runners("#{kind.chop}_id" => owner(kind, name)['id'])
    in ['GET', 'runners', 'all'] then list_runners({})
    in ['POST', 'user', 'runners'] then @store.add('runners', needing('runner_type').merge(new_token)).slice('id', 'token')
    in [verb, 'runners', id, *action] then runner(verb, found(@store.find('runners', 'id' => id.to_i)), action)
    else refuse(404)
    end
  end

  def owner(kind, name)
    row = @store.find(kind, name.match?(/\A\d+\z/) ? { 'id' => name.to_i } : { 'full_path' => name })
    moved = !row && kind == 'projects' && @store.find(kind, 'former_path' => name)
    return found(row) unless moved

    refuse(405, 'Non GET methods are not allowed for moved projects') unless @request.request_method == 'GET'
    refuse(302, @options.first + @request.unparsed_uri.sub(%r{projects/[^/?]+}, "projects/#{moved['id']}"))
  end

  def create_owner(kind)
    parent_id = @body[kind == 'groups' ? 'parent_id' : 'namespace_id']
    parent = parent_id.to_i > 1 ? owner('groups', parent_id.to_s)['full_path'] : ('root' if kind == 'projects')
    full_path = [parent, needing('name', 'path')['path']].compact.join('/')
    refuse(400, 'has already been taken') if @store.find(kind, 'full_path' => full_path)
    @store.add(kind, { 'description' => nil }.merge(@body, 'full_path' => full_path))
  end

  def variables(verb, owner, key = nil)
    scope = key ? @query['filter[environment_scope]'] : @body['environment_scope']
    identity = { 'owner' => owner['id'], 'key' => key || @body['key'], 'environment_scope' => scope }
    refuse(400, 'value is invalid') if @body['masked'] && !@body['value'].match?(/\A\S{8,}\z/)
    return change('variables', verb, found(@store.find('variables', identity))) if key

    refuse(400, 'has already been taken') if @store.find('variables', identity)
    @store.add('variables', needing('key', 'value').merge(identity))
  end

  def schedules(verb, project, id = nil, action = nil)
    @body['ref'] = "refs/heads/#{@body['ref']}" if project.fetch('branches', []).include?(@body['ref'])
    refuse(400, 'ref is ambiguous') if @body['ref'] && !@body['ref'].match?(%r{\Arefs/(heads|tags)/})
    own = { 'owner' => project['id'] }
    return page(@store.where('schedules', own)) if verb == 'GET' && !id
    return @store.add('schedules', needing('description', 'ref', 'cron').merge(own)) unless id

    schedule = found(@store.find('schedules', own.merge('id' => id.to_i)))
    action == 'take_ownership' ? schedule : change('schedules', verb, schedule)
  end

  def list_runners(fields)
    page(@store.where('runners', fields.merge('runner_type' => @query['type'])).map { _1.slice('id', 'description') })
  end

  def runner(verb, runner, action)
    return runner.merge!(new_token).slice('token') if action == ['reset_authentication_token']

    change('runners', verb, runner).except('token')
  end

  def change(table, verb, row)
    @store[table].delete(row) if verb == 'DELETE'
    verb == 'PUT' ? row.merge!(@body) : row
  end

  def page(rows)
    number, size = @query.fetch('page', 1).to_i, @query.fetch('per_page', 20).to_i
    @response['x-next-page'] = rows.size > number * size ? number + 1 : ''
    rows[(number - 1) * size, size] || []
  end

  def new_token = { 'token' => "glrt-#{SecureRandom.alphanumeric(20)}" }

  def needing(*keys) = keys.all? { @body[_1] } ? @body : refuse(400, "#{keys.join(', ')} are required")

  def found(row) = row || refuse(404)

  def refuse(status, message = WEBrick::HTTPStatus.reason_phrase(status)) = throw(:refused, Refusal.new(status, message))
end
