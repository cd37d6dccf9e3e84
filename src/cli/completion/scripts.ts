// Each script only hands the line to `__complete` and shows its answer: lines of `word<TAB>about`, and `:files` where
// a path may stand. No script evaluates that answer, since its words come from specs. They are written here because
// the generators on offer know neither elvish nor bash without bash-completion.

const identifier = (program: string): string => `_${program.replace(/\W/g, '_')}`;

const bash = (program: string): string => `${identifier(program)}() {
  local word command=\${1/#\\~\\//$HOME/}
  COMPREPLY=()
  while IFS= read -r word; do
    case $word in
      :files) compopt -o default 2>/dev/null ;;
      *[/.:=]) compopt -o nospace 2>/dev/null; COMPREPLY+=("$word") ;;
      *) COMPREPLY+=("$word") ;;
    esac
  done < <("$command" __complete --line="\${COMP_LINE:0:COMP_POINT}" --word="$2" 2>/dev/null)
}
complete -F ${identifier(program)} ${program}
`;

const zsh = (program: string): string => `#compdef ${program}
${identifier(program)}() {
  local line word files found=1 command=\${\${(Q)words[1]}/#\\~\\//$HOME/}
  local -a whole partial
  for line in \${(f)"$("$command" __complete --word="\${(Q)PREFIX}" -- "\${(@Q)words[2,CURRENT-1]}" 2>/dev/null)"}; do
    [[ $line == :files ]] && { files=1; continue }
    word=\${line%%$'\\t'*}
    line=\${\${word//\\\\/\\\\\\\\}//:/\\\\:}\${\${line#"$word"}/$'\\t'/:}
    if [[ $word == *[/.:=] ]]; then partial+=("$line"); else whole+=("$line"); fi
  done
  _describe ${program} whole -- partial -S '' && found=0
  [[ -n $files ]] && { compset -P '-*='; compset -P '@'; _files && found=0 }
  return found
}
if [[ $funcstack[1] == _${program} && $zsh_eval_context[-1] == loadautofunc ]]; then
  ${identifier(program)} "$@"
else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
  compdef ${identifier(program)} ${program}
fi
`;

const fish = (program: string): string => `function ${identifier(program)}
  set -l words (commandline -opc)
  set -l word (commandline -ct | string unescape)
  set -l command (string replace -r '^~/' "$HOME/" -- $words[1])
  for line in ($command __complete --word="$word" -- $words[2..] 2>/dev/null)
    if test "$line" = :files
      __fish_complete_path "$word"
    else
      printf '%s\\n' $line
    end
  end
end
complete -c ${program} -f -a '(${identifier(program)})'
`;

const powershell = (
  program: string,
): string => `Register-ArgumentCompleter -Native -CommandName '${program}' -ScriptBlock {
  param($word, $ast, $cursor)
  $words = @($ast.CommandElements | Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object {
    if ($_ -is [System.Management.Automation.Language.StringConstantExpressionAst]) { $_.Value } else { $_.Extent.Text }
  })
  $rest = @($words | Select-Object -Skip 1)
  & $words[0] __complete "--word=$word" '--' @rest 2>$null | Where-Object { $_ -ne ':files' } | ForEach-Object {
    $value, $about = $_ -split "\`t", 2
    $escaped = [System.Management.Automation.Language.CodeGeneration]::EscapeSingleQuotedStringContent($value)
    $typed = if ($value -cmatch '^[\\w./:=+-]+$') { $value } else { "'$escaped'" }
    [System.Management.Automation.CompletionResult]::new($typed, $value, 'ParameterValue', $(if ($about) { $about } else { $value }))
  }
}
`;

const elvish = (program: string): string => `use re
use str
set edit:completion:arg-completer[${program}] = {|@words|
  (external $words[0]) __complete --word=$words[-1] -- (all $words[1..-1]) | from-lines | each {|line|
    if (eq $line :files) {
      edit:complete-filename $words[-1]
    } else {
      var word @about = (str:split "\\t" $line)
      var space = (if (re:match '[/.:=]$' $word) { put '' } else { put ' ' })
      edit:complex-candidate $word &display=(str:join '  ' [$word $@about]) &code-suffix=$space
    }
  }
}
`;

export const SCRIPTS = { bash, zsh, fish, powershell, elvish } as const;

export type Shell = keyof typeof SCRIPTS;
