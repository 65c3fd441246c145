function report = ask(command, plants, options)
%ASK Run one command of morgan-search. Its errors and warnings become MATLAB's.

folder = tempname();
mkdir(folder);
cleanup = onCleanup(@() remove(folder));
result = fullfile(folder, 'result.mat');
errors = fullfile(folder, 'errors.txt');
printed = fullfile(folder, 'printed.txt');

if ~iscell(plants)
    plants = {plants};
end
files = cell(1, numel(plants));
for k = 1:numel(plants)
    if ischar(plants{k}) || isa(plants{k}, 'string')
        files{k} = char(plants{k});
    else
        files{k} = fullfile(folder, sprintf('plant %d.json', k));
        file = fopen(files{k}, 'w');
        fwrite(file, unicode2native(morgan.internal.plant_json(plants{k}), 'UTF-8'));
        fclose(file);
    end
end

words = [{program(), command, ['--output=' result]}, ...
    morgan.internal.option_words(options), {'--'}, files];
line = sprintf('%s >%s 2>%s', strjoin(cellfun(@quoted, words, 'UniformOutput', false), ' '), ...
    quoted(printed), quoted(errors));
if isunix && ~exist('OCTAVE_VERSION', 'builtin')
    line = ['env -u LD_LIBRARY_PATH ' line];  % MATLAB's own libraries do not suit Python
end
status = system(line);
said = strtrim(strrep(strrep(contents(errors), [folder filesep], ''), '.json: ', ': '));

if status == 2
    error('morgan:input', '%s', regexprep(said, '^(Usage:.*\n)?Error: ', ''));
elseif any(status == [0 1 3]) && exist(result, 'file')
    saved = load(result);
    report = jsondecode(saved.json);
    for name = fieldnames(saved)'  % these have every digit, which jsondecode may not keep
        report.(name{1}) = saved.(name{1});
    end
elseif status == 3  % stopped before there was a result
    report = struct('verdict', 'undecided', 'reason', said);
elseif any(status == [126 127 9009])
    error('morgan:command', ['morgan-search was not found. Put it on the PATH, or give its ' ...
        'place: setenv(''MORGAN_SEARCH'', ''.../bin/morgan-search'')']);
else
    error('morgan:failed', 'morgan-search ended with status %d: %s', status, said);
end
report.text = contents(printed);
% Where in this folder a warning arose tells the user nothing.
backtrace = warning('off', 'backtrace');
restore = onCleanup(@() warning(backtrace.state, 'backtrace'));
for found = regexp(said, '(?m)^Warning: ([^\r\n]*)', 'tokens')
    warning('morgan:warning', '%s', found{1}{1});
end
if ~strcmp(report.verdict, 'decouplable')
    warning(['morgan:' report.verdict], '%s', report.reason);
end
end

function path = program()
% The command that was installed with this folder, since MATLAB's PATH seldom has it.
here = fileparts(mfilename('fullpath'));
places = {getenv('MORGAN_SEARCH')};
for up = 1:7
    here = fileparts(here);
    if up >= 6  % the top of an environment, on Windows and elsewhere
        places{end + 1} = fullfile(here, 'Scripts', 'morgan-search.exe');
        places{end + 1} = fullfile(here, 'bin', 'morgan-search');
    elseif up == 3  % the top of a checkout
        places{end + 1} = fullfile(here, '.venv', 'Scripts', 'morgan-search.exe');
        places{end + 1} = fullfile(here, '.venv', 'bin', 'morgan-search');
    end
end
found = [~isempty(places{1}), cellfun(@(place) exist(place, 'file') == 2, places(2:end)), true];
places{end + 1} = 'morgan-search';
path = places{find(found, 1)};
end

function text = quoted(word)
% The shell must pass the word on as it is.
if ~ispc
    text = ['''' strrep(word, '''', '''\''''') ''''];
elseif any(word == '"' | double(word) < 32) || sum(word == '%') > 1
    error('morgan:input', 'Windows cannot pass this on as text: %s', word);
else
    text = ['"' regexprep(word, '(\\+)$', '$1$1') '"'];
end
end

function text = contents(path)
file = fopen(path, 'r');
text = '';
if file >= 0
    bytes = fread(file, [1 Inf], '*uint8');
    fclose(file);
    if ~isempty(bytes)
        text = native2unicode(bytes, 'UTF-8');
    end
end
end

function remove(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
rmdir(folder, 's');
end
