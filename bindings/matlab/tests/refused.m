function refused(name, call)
% Asserts that call() raises the binding's own error, with a message that has the word NAME.
try
    call();
catch problem
    assert(strcmp(problem.identifier, 'trlib:argument'), 'for %s: %s', name, problem.message);
    word = ['\<' regexptranslate('escape', name) '\>'];
    assert(~isempty(regexp(problem.message, word, 'once')), 'no %s in: %s', name, problem.message);
    return
end
error('a bad %s was accepted', name);
end
