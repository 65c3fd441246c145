function text = plant_json(plant)
%PLANT_JSON A model, or a struct with the keys of the JSON form, as JSON with every digit.

if ~isstruct(plant)
    plant = model_fields(plant);
end
text = encoded(plant);
end

function plant = model_fields(model)
if ~(isa(model, 'ss') || isa(model, 'tf') || isa(model, 'zpk')) || ndims(model) > 2
    error('morgan:input', 'the plant must be one ss, tf or zpk model, not a %s', class(model));
end
if any(property(model, 'InternalDelay'))
    model = tf(model);  % MATLAB refuses if they are more than a delay of each entry
end
if isa(model, 'ss')
    [plant.A, plant.B, plant.C, plant.D, plant.E] = dssdata(model);
    plant.states = model.StateName;
else
    [num, den] = tfdata(model);
    plant.num = nested(num);
    plant.den = nested(den);
end
plant.dt = model.Ts;
if plant.dt < 0
    plant.dt = true;
end
plant.inputs = model.InputName;
plant.outputs = model.OutputName;
for name = {'Name', 'InputGroup', 'OutputGroup', 'InputDelay', 'OutputDelay', 'IODelay'}
    plant.(name{1}) = property(model, name{1});
end
end

function value = property(model, name)
% Octave's models have no delays, and MATLAB's have some of these for one class only.
try
    value = get(model, name);
catch
    value = [];
end
end

function rows = nested(grid)
rows = cell(1, size(grid, 1));
for i = 1:numel(rows)
    rows{i} = cellfun(@num2cell, grid(i, :), 'UniformOutput', false);
end
end

function text = encoded(value)
if isa(value, 'string')
    text = encoded(cellstr(value));
elseif ischar(value)
    value(double(value) < 32) = ' ';
    text = ['"' strrep(strrep(value, '\', '\\'), '"', '\"') '"'];
elseif isstruct(value)
    items = cellfun(@(name) ['"' name '":' encoded(value.(name))], fieldnames(value), ...
        'UniformOutput', false);
    text = ['{' strjoin(items(:)', ',') '}'];
elseif iscell(value) && min(size(value)) > 1
    text = encoded(nested(value));
elseif iscell(value)
    items = cellfun(@encoded, value, 'UniformOutput', false);
    text = ['[' strjoin(items(:)', ',') ']'];
elseif islogical(value) && isscalar(value)
    text = mat2str(value);
elseif ~isnumeric(value) && ~islogical(value)
    error('morgan:input', 'the plant cannot hold a %s', class(value));
elseif ~isreal(value) || ~all(isfinite(value(:)))
    error('morgan:input', 'the plant must be real and finite');
elseif isscalar(value)
    text = morgan.internal.number_text(full(value));
else
    rows = cell(1, size(value, 1));
    for i = 1:numel(rows)
        entries = arrayfun(@morgan.internal.number_text, full(value(i, :)), 'UniformOutput', false);
        rows{i} = ['[' strjoin(entries, ',') ']'];
    end
    text = ['[' strjoin(rows, ',') ']'];
end
end
