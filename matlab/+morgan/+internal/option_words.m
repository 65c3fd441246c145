function words = option_words(options)
%OPTION_WORDS Pairs of a name and a value, as words of the command line.

if mod(numel(options), 2) || ~all(cellfun(@is_text, options(1:2:end)))
    error('morgan:input', 'options are pairs of a name and a value, as in ''bandwidth'', 2');
end
% Any other switch must be given as true or false, since 1 could be a value.
switches = {'observer', 'integral', 'reject', 'stable', 'integrators'};
words = {};
for k = 1:2:numel(options)
    % gain_error, gain-error and GainError are one option.
    name = lower(regexprep(strrep(char(options{k}), '_', '-'), '([a-z])([A-Z])', '$1-$2'));
    value = options{k + 1};
    if isempty(value)
        continue
    elseif (islogical(value) && ~strcmp(name, 'dt')) ...
            || (isnumeric(value) && any(strcmp(name, switches)))
        if value
            words{end + 1} = ['--' name];
        elseif strcmp(name, 'observer')
            words{end + 1} = '--no-observer';
        end
    elseif strcmp(name, 'limits') && isnumeric(value) && size(value, 2) == 2 ...
            && (size(value, 1) > 1 || value(1) <= 0)
        words{end + 1} = ['--limits=' listed(num2cell(value, 2), ',', ':')];
    elseif strcmp(name, 'groups') && iscell(value)
        words{end + 1} = ['--groups=' listed(value, '/', ',')];
    else
        words{end + 1} = ['--' name '=' listed(value, ',', ',')];
    end
end
end

function text = listed(value, outer, inner)
if ischar(value)
    text = value;
    return
elseif isstruct(value)
    items = cellfun(@(name) [name '=' listed(value.(name), ',', ',')], fieldnames(value), ...
        'UniformOutput', false);
elseif isa(value, 'string')
    items = cellstr(value);
elseif iscell(value)
    items = cellfun(@(item) listed(item, inner, inner), value, 'UniformOutput', false);
elseif islogical(value) && isscalar(value)
    items = {mat2str(value)};
elseif isnumeric(value)
    items = arrayfun(@morgan.internal.number_text, value, 'UniformOutput', false);
else
    error('morgan:input', 'an option cannot be a %s', class(value));
end
text = strjoin(items(:)', outer);
end

function answer = is_text(value)
answer = ischar(value) || isa(value, 'string');
end
