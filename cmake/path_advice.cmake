# Says what to set if Python or GRC would not find what is installed under CMAKE_INSTALL_PREFIX.
# It runs when configuring, and again when installing, which may have another prefix.

function(slm_advise_on_paths python python_dir grc_dir)
    get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
    execute_process(COMMAND ${python} -c [[
import os, site, sys
from gnuradio import gr

prefix, python_dir, grc_dir = sys.argv[1:]
python_path = sys.path + site.getsitepackages() + [site.getusersitepackages()]
grc_path = [os.environ.get('GRC_BLOCKS_PATH', '')] + [
    gr.prefs().get_string('grc', key + '_blocks_path', '') for key in ('global', 'local')]
# Later versions of GRC have no global setting, and search their own prefix.
grc_path += [os.path.join(folder, 'share/gnuradio/grc/blocks')
             for folder in ([gr.prefix(), '/usr/local'] if gr.prefix() == '/usr' else [gr.prefix()])]
for name, folder, searched in (
    ('PYTHONPATH', python_dir, python_path),
    ('GRC_BLOCKS_PATH', grc_dir, ':'.join(grc_path).split(':')),
):
    folder = os.path.join(prefix, folder)
    if os.path.realpath(folder) not in map(os.path.realpath, searched):
        print(f'  export {name}="{folder}${{{name}:+:${name}}}"')
]] ${prefix} ${python_dir} ${grc_dir}
        OUTPUT_VARIABLE advice OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(advice)
        message(NOTICE "Python or GRC does not search ${prefix}. To use gr-slm there, set:\n"
            "${advice}")
    endif()
endfunction()
